"""The experiments of the five theses, rerun on the built-in problems."""
