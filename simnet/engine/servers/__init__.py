"""A file for each server: its parameters, its own state and its steps. `contract` says what they must be."""
