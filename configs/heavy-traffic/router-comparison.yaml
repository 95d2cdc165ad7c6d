title: Five routers
description: >
  Ten equal servers in continuous time. Random routing and round robin can be solved exactly, and no router
  does better than one common queue.
params: {load: 0.9}
units: {time: service times}
model: continuous
queues:
  servers: {count: 10}
traffic: {type: poisson, rate: 10 * load, size: {type: exponential, mean: 1}}
sweep:
  load: [0.5, 0.7, 0.8, 0.9]
  scheduler: [random, round_robin_router, power_of_d, jiq, jsq]
run: {duration: 40000, warmup: 2000, replications: 8}
report:
  figures:
    - title: Mean delay
      metric: delay
      theory: [exact, lower_bound, refined]
      log_y: true
