title: GPS protects the queues that keep to their share
description: >
  Three queues share a server of capacity 10, and one of them sends more and more. Once the server is
  overloaded that queue alone grows without end, and it gets just what the others leave.
params: {offered: 3}
model: slotted
server: {capacity: 10}
scheduler: gps
queues:
  light:
    weight: 2
    traffic: {type: on_off, peak: 1, mean_on: 2, mean_off: 8, sources: 10}
  steady:
    weight: 2
    traffic: {type: poisson, rate: 4.5}
  greedy:
    weight: 1
    traffic: {type: poisson, rate: offered}
sweep:
  offered: [1, 2, 3, 4, 6, 8]
run: {duration: 20000, warmup: 1000, replications: 8}
report:
  metric: throughput
  figures:
    - {title: Throughput, metric: throughput, group: each, x_label: Offered by greedy (per slot)}
    - {title: Mean backlog, metric: occupancy, group: each, x_label: Offered by greedy (per slot), log_y: true}
