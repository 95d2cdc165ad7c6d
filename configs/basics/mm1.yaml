title: M/M/1
description: Poisson arrivals and exponential service, in order of arrival.
params: {load: 0.5}
units: {time: service times}
model: continuous
queues:
  queue:
    traffic: {type: poisson, rate: load, size: {type: exponential, mean: 1}}
sweep:
  load: [0.3, 0.5, 0.7, 0.8, 0.9]
measure: {tail: [0, 1, 2, 3, 4, 5, 6, 7, 8]}
run: {duration: 1e6, warmup: 5000, replications: 10}
report:
  figures:
    - {metric: delay}
    - {metric: tail, x: at}
