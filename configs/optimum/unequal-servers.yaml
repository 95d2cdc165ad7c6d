title: Routing to a fast and a slow server
description: >
  JSQ is optimal among like servers. If one is four times as fast as the other, the best router leaves the slow
  one idle until several jobs wait at the fast one.
params: {load: 0.8}
model: continuous
traffic: {type: poisson, rate: 2.5 * load, size: exponential}
queues:
  fast: {channel: {type: constant, rate: 2}}
  slow: {channel: {type: constant, rate: 0.5}}
sweep:
  load: [0.3, 0.5, 0.7, 0.85]
  scheduler: [optimal, jsq]
run: {duration: 200000, warmup: 2000, replications: 8}
report:
  figures:
    - {metric: cost, theory: [exact], title: Mean number of jobs against the load}
    - {chart: switching_curve, where: {load: 0.85}}
