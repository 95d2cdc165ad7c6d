"""Longest connected queue (Alanyali and Dashouk)."""
