"""From text to a syntax tree, with errors that point at a column."""
