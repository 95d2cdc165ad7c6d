"""Random valid configs, and what must hold of every one of them."""
