"""Constrained problems as a sequence of problems on a box: what the penalty and barrier methods share."""
