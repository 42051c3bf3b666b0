"""The loop round every method: limits, trace, cancel, restarts and the verdict."""
