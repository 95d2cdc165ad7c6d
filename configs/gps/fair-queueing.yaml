title: Packet schedulers beside fluid GPS
description: >
  Short voice packets take a fifth of a link and have twice the weight of bulk packets, which are three times
  as long on average. Under GPS, WFQ and deficit round robin the delay of voice stays bounded as bulk fills
  the link. WFQ adds the wait for the packet being sent, which leaves it close to priority, and deficit round
  robin the wait for its turn.
params: {bulk_load: 0.6}
model: continuous
queues:
  voice:
    weight: 2
    traffic: {type: poisson, rate: 0.2, size: 1}
  bulk:
    weight: 1
    traffic: {type: poisson, rate: bulk_load / 3, size: {type: exponential, mean: 3}}
sweep:
  bulk_load: [0.1, 0.3, 0.5, 0.6, 0.7]
  scheduler: [gps, wfq, {type: drr, quantum: 10}, strict_priority, fifo]
run: {duration: 5e5, warmup: 2e4, replications: 8}
report:
  figures:
    - {title: Delay of voice, metric: delay, group: voice, theory: [exact], log_y: true, x_label: Load of bulk}
    - {title: Delay of bulk, metric: delay, group: bulk, theory: [exact], log_y: true, x_label: Load of bulk}
