title: G/G/1 and its drift bound
description: Bursts of three packets meet a server that sends 0, 1 or 2. The bound becomes tight as the load nears 1.
params: {load: 0.5}
units: {work: packets}
model: slotted
queues:
  queue:
    traffic: {type: discrete, values: [0, 3], probs: [1 - load / 3, load / 3]}
    channel: {type: discrete, values: [0, 1, 2], probs: [0.25, 0.5, 0.25]}
sweep:
  load: [0.3, 0.5, 0.7, 0.8, 0.9, 0.95]
run: {duration: 1e6, warmup: 2e4, replications: 10}
report:
  figures:
    - {metric: occupancy, log_y: true}
