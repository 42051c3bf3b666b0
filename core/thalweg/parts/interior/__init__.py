"""The parts of `interior-point`. Equation numbers are those of Wächter and Biegler (2006)."""
