title: Who gets what
description: >
  Twenty saturated users share 25 carriers of 360 kHz. Each replication drops them anew.
units: {time: s, work: Mbit}
model: slotted
slot: 0.0005
server: {type: carriers, count: 25, capacity: 0.36}
queues:
  ue:
    count: 20
    traffic: saturated
    channel: {type: rayleigh, snr_db: {type: cell, radius: 800}, rate_map: {type: cqi, table: 2}}
sweep:
  scheduler: [round_robin, {type: pf, window: 200}, max_rate]
run: {duration: 0.8, warmup: 0.4, replications: 100}
report:
  metric: user_throughput_p5
  figures:
    - {metric: user_throughput_cdf, log_x: true, log_y: false, title: Throughput of a user}
