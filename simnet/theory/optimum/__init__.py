"""The policy with the least mean cost, as the solution of a Markov decision problem."""
