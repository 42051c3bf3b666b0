"""The HTTP service, its client and the command line. Only `client` is public."""
