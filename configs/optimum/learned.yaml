title: A learned policy
description: >
  Two queues with Bernoulli arrivals of 0.3 and 0.2 share a server, over links that are on with probability
  0.7 and 0.4. `learned` is a table of 25 entries, found by Q-learning through `simnet.gym`.
plugins: learned.py
model: slotted
queues:
  near: {traffic: {type: bernoulli, p: 0.3}, channel: {type: on_off, p_on: 0.7}}
  far: {traffic: {type: bernoulli, p: 0.2}, channel: {type: on_off, p_on: 0.4}}
sweep:
  scheduler: [maxweight, learned, optimal]
run: {warmup: 1000, duration: 1e6, replications: 16}
report:
  metric: cost
  figures:
    - {metric: cost}
