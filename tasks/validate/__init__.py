"""Checks on a series before a plan may rest on it."""
