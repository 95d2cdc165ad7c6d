"""`scheduler: optimal` at work. Its table comes from `simnet.theory.optimum`."""
