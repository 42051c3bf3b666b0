"""The job store: the only code that knows Redis keys. Every change is one atomic Lua operation."""
