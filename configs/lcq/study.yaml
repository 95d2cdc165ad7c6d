title: Longest connected queue, in full and sampled
description: >
  The results of Alanyali and Dashouk, “Occupancy distributions of homogeneous queueing systems under
  opportunistic scheduling”. One server empties n like queues, each of which is connected with probability q.
  LCQ serves a longest connected queue, and keeps a handful of packets in the whole system however large n
  is. LCQ(d) samples d connected queues, and keeps a number in proportion to n/d.
experiments:
  - lcq-delay.yaml
  - lcq-total.yaml
  - lcq-d-delay.yaml
  - lcq-d-tail.yaml
  - lcq-convergence.yaml
  - lcq-drain.yaml
  - lcq-long-queue.yaml
  - lcq-d-transient.yaml
  - lcq-growing-d.yaml
  - lcq-growing-d-drain.yaml
  - lcq-multi-rate.yaml
  - lcq-few-queues.yaml
