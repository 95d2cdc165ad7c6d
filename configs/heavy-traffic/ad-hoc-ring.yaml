title: An ad hoc network of five links in a ring
description: >
  Neighbouring links conflict, so at most two of the five send at once, and each can carry 0.4. The limit is
  withheld at the two lighter loads, where the constraints on pairs of neighbours are almost as near.
params: {load: 0.9}
units: {work: packets}
model: slotted
queues:
  links:
    count: 5
    traffic: {type: poisson, rate: 0.4 * load}
server: {type: conflict_graph, links: 5, conflicts: [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]]}
scheduler: maxweight
sweep:
  load: [0.9, 0.95, 0.97, 0.98]
run: {duration: 500 / (1 - load)^2, warmup: 10 / (1 - load)^2, replications: 8}
report:
  metric: occupancy
  figures:
    - title: The scaled mean approaches the limit
      metric: occupancy
      scale: 1 - load
      y_label: (1 − load) × mean total
