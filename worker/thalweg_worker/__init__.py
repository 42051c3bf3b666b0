"""The job store, the RQ worker and its solver child. Nothing here is public."""
