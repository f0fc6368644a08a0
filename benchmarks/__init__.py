"""Measurements, and the independent models that skerry is measured against."""
