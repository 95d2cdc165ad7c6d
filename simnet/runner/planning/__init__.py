"""Decides how long and how often each point is run."""
