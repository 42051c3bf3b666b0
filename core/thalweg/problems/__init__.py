"""The built-in problems: one spec file each, in a folder for each collection."""
