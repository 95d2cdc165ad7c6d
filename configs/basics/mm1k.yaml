title: M/M/1/K
description: With room for only K packets the queue is stable at any load, and pays for it in loss.
params: {load: 0.5, K: 5}
units: {time: service times}
model: continuous
queues:
  queue:
    traffic: {type: poisson, rate: load, size: exponential}
    buffer: K
sweep:
  load: [0.5, 0.75, 1, 1.25, 1.5]
  K: [2, 5, 10]
run: {duration: 3e5, warmup: 1000, replications: 10}
report:
  figures:
    - {metric: loss, log_y: true}
