"""What a figure shows, as plain data, and how it is drawn."""
