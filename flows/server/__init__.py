"""Hosting a Prefect server, and serving flows on it."""
