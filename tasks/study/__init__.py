"""Policies on past days: how they are run, saved and scored, whoever asks."""
