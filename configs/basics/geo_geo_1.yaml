title: Geo/Geo/1
description: In each slot a packet arrives with probability p, and then one leaves with probability 1/2.
params: {p: 0.4}
units: {work: packets}
model: slotted
queues:
  queue:
    traffic: {type: bernoulli, p: p}
    channel: {type: on_off, p_on: 0.5}
sweep:
  p: [0.1, 0.2, 0.3, 0.4, 0.45]
run: {duration: 1e6, warmup: 5000, replications: 10}
report:
  figures:
    - {metric: occupancy, x_label: Arrival probability $p$}
