"""The SimPy side: the clock, and the processes that act on it."""
