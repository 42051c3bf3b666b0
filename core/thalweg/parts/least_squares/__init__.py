"""Parts for making a vector of residuals small within bounds: fits, and systems of equations."""
