"""From a problem to values and sparse derivatives."""
