"""Generalized processor sharing (Kotopoulos and Mazumdar)."""
