title: M/G/1
description: Four laws of service time with the same mean. The more variable the law, the longer the wait.
params: {load: 0.5}
units: {time: service times}
model: continuous
queues:
  queue:
    traffic: {type: poisson, rate: load}
sweep:
  load: [0.3, 0.5, 0.7, 0.8]
  service:
    constant: {queues.queue.traffic.size: 1}
    exponential: {queues.queue.traffic.size: exponential}
    lognormal: {queues.queue.traffic.size: {type: lognormal, sigma: 1}}
    hyperexponential: {queues.queue.traffic.size: {type: hyperexponential, means: [0.5, 3], probs: [0.8, 0.2]}}
run: {duration: 5e5, warmup: 5000, replications: 10}
report:
  figures:
    - {metric: delay}
