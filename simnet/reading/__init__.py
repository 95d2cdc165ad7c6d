"""Reads what people write and save: text, tables and arithmetic."""
