"""Factorizations behind one interface."""
