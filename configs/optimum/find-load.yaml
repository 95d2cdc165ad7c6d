title: The load that each scheduler carries
description: >
  Four users share a slotted downlink. Two have links that are on with probability 0.8, and two with 0.4.
  The search finds the largest total arrival rate at which at most 1% of the packets wait more than 20 slots.
model: slotted
queues:
  near: {count: 2, traffic: {type: bernoulli, p: load / 4}, channel: {type: on_off, p_on: 0.8}}
  far: {count: 2, traffic: {type: bernoulli, p: load / 4}, channel: {type: on_off, p_on: 0.4}}
sweep:
  scheduler: [fifo, maxweight, round_robin]
find: {param: load, between: [0.1, 1], metric: delay_tail, at: 20, at_most: 0.01}
run: {budget: 2e8}
