title: A wireless line of five hops
description: >
  A node cannot send and receive at once, so neighbouring links conflict and the line carries at most one packet
  in two slots. Backpressure is proved to carry any rate below that. It moves a packet only toward a shorter
  queue, so its backlogs fall along the line. MaxWeight does not look ahead, and has no such proof here.
params: {load: 0.5}
units: {work: packets}
model: slotted
server: {type: conflict_graph, links: 5, conflicts: [[0, 1], [1, 2], [2, 3], [3, 4]]}
queues:
  hop 1: {traffic: {type: bernoulli, p: load / 2}, next: hop 2}
  hop 2: {next: hop 3}
  hop 3: {next: hop 4}
  hop 4: {next: hop 5}
  hop 5: {}
sweep:
  load: [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95]
  scheduler: [backpressure, maxweight]
run: {duration: 100000, warmup: 5000, replications: 8}
report:
  figures:
    - {metric: delay, x_label: Load, title: Delay from end to end}
    - {metric: occupancy, x: group, where: {load: 0.9}, title: Backlog along the line at load 0.9}
