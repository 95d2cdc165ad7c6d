"""Opportunistic scheduling of saturated users and of files (Borst)."""
