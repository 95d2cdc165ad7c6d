title: How far from the best?
description: >
  A small Markov system can be solved for the policy with the least mean cost. The study sets familiar rules
  beside that policy, which is simulated like any of them. It then finds the limits of systems that are too large
  to solve.
experiments:
  - unequal-links.yaml
  - unequal-rates.yaml
  - unequal-servers.yaml
  - criss-cross.yaml
