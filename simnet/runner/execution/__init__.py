"""Runs replications here, on workers or on a cluster, and stores them."""
