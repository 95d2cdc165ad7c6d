"""Limits near capacity (Hurtado-Lange and Maguluri)."""
