title: Longest connected queue, in full and sampled
description: >
  One server empties n queues whose channels are connected half of the time. LCQ serves the longest
  connected queue of all; LCQ(d) serves the longest of only d that it samples.
params: {n: 500, load: 0.9}
model: continuous
queues:
  users:
    count: n
    traffic: {type: poisson, rate: load}
    channel: {type: on_off, p_on: 0.5}
server: {type: clocked, rate: n}
sweep:
  load: [0.3, 0.5, 0.7, 0.8, 0.9]
  scheduler: [lcq, {type: lcq_d, d: 2}, {type: lcq_d, d: 5}]
measure: {tail: [0, 1, 2]}
run: {duration: 600, warmup: 150, replications: 8}
report:
  figures:
    - {metric: delay, log_y: true, title: Mean delay against load}
    - {metric: occupancy, log_y: true, title: Packets in the whole system}
    - {metric: delay_distribution, where: {load: 0.9}}
    - {metric: tail, where: {load: 0.9}, title: Tail of the queue length}
