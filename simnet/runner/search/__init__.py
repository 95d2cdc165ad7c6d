"""`find`: a search over the values of a param, in which each trial is an ordinary point."""
