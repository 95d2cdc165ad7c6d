title: The age of information
description: >
  Two sources always have a fresh update, and one may try to send in each slot. The near one gets through
  with probability 2/3, and the far one with probability p. A source's age is the number of slots since its
  last update that arrived. Polling the oldest wastes slots on a poor channel, which the index allows for.
plugins: [age.py]
params: {p: 0.1}
model: slotted
queues:
  near: {traffic: saturated, channel: {type: on_off, p_on: 2/3}}
  far: {traffic: saturated, channel: {type: on_off, p_on: p}}
sweep:
  p: [0.05, 0.1, 0.2, 0.3]
  rule:
    oldest first: {scheduler: {type: freshness, index: false}}
    index: {scheduler: freshness}
run: {duration: 1e5, warmup: 1000, replications: 10}
report:
  figures:
    - {metric: age, y_label: Mean age (slots), title: Mean age of the two sources}
