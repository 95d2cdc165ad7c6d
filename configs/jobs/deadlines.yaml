title: Jobs with deadlines
description: >
  Half of the jobs are removed unless they finish within 4 mean service times, and the others within 16.
  Work spent on a job that then expires is wasted. `edf` knows the deadlines, and `srpt` the sizes.
params: {load: 0.8}
units: {time: mean service times}
model: continuous
queues:
  urgent:
    traffic: {type: poisson, rate: load / 2, size: exponential}
    deadline: 4
  relaxed:
    traffic: {type: poisson, rate: load / 2, size: exponential}
    deadline: 16
sweep:
  load: [0.4, 0.6, 0.8, 1, 1.2]
  scheduler: [fifo, edf, ps, srpt]
run: {jobs: 50000, warmup: 500, replications: 10}
report:
  figures:
    - {metric: expired}
    - {metric: expired, group: each, panels: group, title: Share that expires in each class}
