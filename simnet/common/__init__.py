"""What every layer shares: array types, the names of metrics, and notices."""
