title: Join the shorter of two queues
description: >
  Poisson jobs with exponential sizes arrive at two servers of rate 1, and each joins the shorter queue,
  counting the job in service. The chain of the two lengths can be solved, and one common queue bounds it.
params: {load: 0.5}
units: {time: service times}
model: continuous
queues:
  servers: {count: 2}
traffic: {type: poisson, rate: 2 * load, size: {type: exponential, mean: 1}}
scheduler: jsq
sweep:
  load: [0.3, 0.5, 0.7, 0.8, 0.9]
measure: {tail: [0, 1, 2, 4]}
run: {duration: 200000, warmup: 2000, replications: 10}
