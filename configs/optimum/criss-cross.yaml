title: The criss-cross network
description: >
  Classes one and three share a server, and class one goes on to a second. Serving three empties the system
  sooner, and serving one keeps the second server busy. Dai and Gluzman give 0.843, 2.829 and 9.970 as the least
  mean numbers of jobs in these three cases.
params: {rate: 0.6, second: 1}
model: continuous
servers:
  front: {type: single, capacity: 2}
  back: {type: single, capacity: second}
queues:
  one: {server: front, traffic: {type: poisson, rate: rate, size: exponential}, next: two}
  three: {server: front, traffic: {type: poisson, rate: rate, size: exponential}, weight: 2}
  two: {server: back, size: exponential}
sweep:
  case:
    light: {rate: 0.3}
    medium: {rate: 0.6}
    heavy: {rate: 0.9, second: 1.5}
  scheduler: [optimal, preemptive_priority]
run: {duration: 500000, warmup: 5000, replications: 8}
report:
  figures:
    - {metric: cost, x: case, theory: [exact], title: Mean number of jobs, labels: {preemptive_priority: priority to three}}
