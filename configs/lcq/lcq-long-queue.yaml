title: One very long queue
description: >
  One queue starts with 5n packets, and the others empty. It is served whenever it is connected, so it falls
  at the rate nq and leaves the others a share 1 − q of the ticks. At load 0.3 that is enough for them. At
  load 0.9 it is not: they fill until the long queue is gone, and then drain level by level.
params: {n: 200, load: 0.3, q: 0.2}
model: continuous
queues:
  long: &queue
    initial: 5 * n
    traffic: {type: poisson, rate: load}
    channel: {type: on_off, p_on: q}
  others: {<<: *queue, count: n - 1, initial: 0}
server: {type: clocked, rate: n}
scheduler: lcq
sweep:
  load: [0.3, 0.9]
measure: {tail: [0, 1, 2], every: 1}
run: {duration: 60, warmup: 0, replications: 12}
report:
  figures:
    - {title: Packets in the long queue and in all others, metric: occupancy, group: each, x: time, panels: load, log_y: false}
