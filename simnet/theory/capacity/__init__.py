"""Capacity regions of slotted systems."""
