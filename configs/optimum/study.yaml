title: How far from the best?
description: >
  A small Markov system can be solved for the policy with the least mean cost. The study sets familiar rules
  beside that policy, which is simulated like any of them. It then finds the limits of systems that are too large
  to solve.
experiments:
  - unequal-links.yaml
  - criss-cross.yaml
  - find-load.yaml
  - find-xr.yaml
  - learned.yaml
