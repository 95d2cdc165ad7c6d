"""A router in front of parallel servers."""
