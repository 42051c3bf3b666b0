"""Thalweg beside IPOPT and SciPy on the built-in problems, and where its own time goes."""
