title: A link with outages
description: >
  An M/M/1 queue whose channel fails at random. The packet in service keeps its progress, and arrivals
  pile up until the repair.
plugins: [outage.py]
params: {load: 0.5, up: 20, down: 2}
units: {time: service times}
model: continuous
queues:
  link:
    traffic: {type: poisson, rate: load, size: {type: exponential, mean: 1}}
agents:
  - {type: outage, group: link, mean_up: up, mean_down: down}
sweep:
  down: [0.5, 1, 2, 4]
run: {duration: 100000, warmup: 1000, replications: 6}
report:
  figures:
    - {metric: delay, x_label: Mean outage (service times), title: Mean delay against the length of an outage}
    - {metric: delay_distribution}
