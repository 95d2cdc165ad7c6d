title: Two choices among many servers
description: >
  Jobs arrive in continuous time at a load of 0.7, and each joins the shorter of two sampled queues. The
  mean-field limit holds for infinitely many servers. Its correction of order 1/n is good from ten on.
params: {n: 50, load: 0.7}
units: {time: service times}
model: continuous
queues:
  servers: {count: n}
traffic: {type: poisson, rate: load * n, size: {type: exponential, mean: 1}}
sweep:
  n: [5, 10, 20, 50, 100]
  sampling:
    with replacement: {scheduler: {type: power_of_d, d: 2, replace: true}}
    without replacement: {scheduler: {type: power_of_d, d: 2}}
run: {duration: 1e6 / n, warmup: 200, replications: 8}
report:
  metric: queue_length
  figures:
    - title: The mean field and its refinement
      metric: queue_length
      theory: [mean]
      log_x: true
      y_range: [1.1, 1.35]
