title: The criss-cross network
description: >
  One server takes two kinds of job. One kind then leaves, and the other goes on to a second server of half the
  speed. Serving first the jobs that leave looks wise, but it feeds the second server in bursts, and does
  worse than order of arrival. So does backpressure, which idles while the next queue is as long as its own.
params: {load: 0.6}
model: continuous
servers: {first: {capacity: 2}, second: {scheduler: fifo}}
queues:
  onward: {server: first, traffic: {type: poisson, rate: load, size: exponential}, next: finishing}
  leaving: {server: first, traffic: {type: poisson, rate: load, size: exponential}}
  finishing: {server: second, size: exponential}
sweep:
  load: [0.3, 0.45, 0.6, 0.75, 0.9]
  rule:
    fifo: {scheduler: fifo}
    leaving first: {scheduler: preemptive_priority, queues.leaving.weight: 2}
    backpressure: {scheduler: backpressure, servers.second.scheduler: backpressure}
run: {duration: 200000, warmup: 5000, replications: 8}
report:
  figures:
    - {metric: occupancy, x_label: Load of each server, log_y: true, title: Jobs in the network}
    - {chart: capacity_region}
