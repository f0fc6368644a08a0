"""Revising a day's plan: from when, from what state, on which forecast, and what must stand."""
