"""What the report says. Nothing here draws or typesets, so the terminal says the same."""
