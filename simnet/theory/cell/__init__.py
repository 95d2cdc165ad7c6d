"""A cell: carriers, failed transmissions, and users who are dropped at random."""
