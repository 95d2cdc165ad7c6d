title: Unstable at a load of 0.7
description: >
  In Rybko and Stolyar's network two routes cross two servers in opposite directions, with a short step and then
  a long one. If the long steps come first, each starves the other's supply, so the two are never served together.
  They need 1.2 of the time, and the backlog grows without end. Backpressure holds the same traffic.
model: continuous
servers: {left: single, right: single}
queues:
  east 1: {server: left, traffic: &jobs {type: poisson, rate: 1, size: {type: exponential, mean: 0.1}}, next: east 2}
  east 2: {server: right, size: &long {type: exponential, mean: 0.6}}
  west 1: {server: right, traffic: *jobs, next: west 2}
  west 2: {server: left, size: *long}
sweep:
  rule:
    long steps first: {scheduler: preemptive_priority, queues.east 2.weight: 2, queues.west 2.weight: 2}
    short steps first: {scheduler: preemptive_priority, queues.east 1.weight: 2, queues.west 1.weight: 2}
    backpressure: {scheduler: backpressure}
measure: {every: 250}
run: {duration: 10000, warmup: 0, replications: 32}
report:
  figures:
    - {metric: occupancy, x: time, log_y: true, title: Jobs in the network}
