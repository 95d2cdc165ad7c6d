"""Reads what people write and save: text, tables, captures, dates and arithmetic."""
