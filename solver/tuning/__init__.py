"""Searching for a controller's settings, and for the sheet of a day."""
