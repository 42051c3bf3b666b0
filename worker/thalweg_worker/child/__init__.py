"""Callers' problems are compiled and solved in child processes, which can be killed even inside C code."""
