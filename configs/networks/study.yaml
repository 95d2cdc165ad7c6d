title: Networks of queues
description: >
  A job that one server has finished goes on to another. Two classic networks have exact answers, against which
  the simulation is checked. In the other three, servers choose among several kinds of job, and the rule decides
  how long the queues are and whether they stay finite.
experiments:
  - jackson.yaml
  - closed-network.yaml
  - criss-cross.yaml
  - rybko-stolyar.yaml
  - wireless-line.yaml
