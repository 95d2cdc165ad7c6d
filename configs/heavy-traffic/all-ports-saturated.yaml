title: A 4 × 4 switch with all ports saturated
description: >
  Uniform Bernoulli traffic approaches a corner of the capacity region, where the queues no longer move as one.
  Under MaxWeight, (1 − load) × total tends to N − 3/2 + 1/(2N) = 2.625. The cheaper rules have longer queues.
params: {load: 0.9}
units: {work: cells}
model: slotted
queues:
  cells:
    count: 16
    traffic: {type: matrix, pattern: uniform, scale: load}
server: {type: switch, ports: 4}
sweep:
  load: [0.8, 0.9, 0.95, 0.98]
  scheduler: [maxweight, greedy_maximal, islip]
run: {duration: 200 / (1 - load)^2, warmup: 20 / (1 - load)^2, replications: 8}
report:
  metric: occupancy
  figures:
    - title: MaxWeight and its rivals
      metric: occupancy
      scale: 1 - load
      y_label: (1 − load) × mean total
