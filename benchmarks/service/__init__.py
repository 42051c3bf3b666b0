"""Measurements of the service, on a Redis, an API and workers that they start on loopback."""
