title: Rules that use a job's size
description: >
  Sizes are Weibull with shape 1/2, so the largest 1% of the jobs bring a sixth of the work. Under `fifo` and
  `sjf` short jobs wait behind a long one. `ps` and `las` avoid that without knowing any size.
params: {load: 0.8}
units: {time: mean service times}
model: continuous
queues:
  jobs:
    traffic: {type: poisson, rate: load, size: {type: weibull, shape: 0.5}}
sweep:
  load: [0.3, 0.5, 0.7, 0.8]
  scheduler: [fifo, sjf, ps, las, srpt]
measure: {slowdown_by_size: [0.1, 0.3, 1, 3, 10, 30, 100]}
run: {duration: 1e6, warmup: 2e4, replications: 10}
report:
  figures:
    - {metric: delay, log_y: true}
    - metric: slowdown_by_size
      x: at
      at: [0.3, 1, 3, 10, 30, 100]
      where: {load: 0.8}
      log_x: true
      log_y: true
      title: Slowdown by size, at a load of 0.8
