title: The cell against its edge
description: >
  The same cell under a rule of one line, which serves the largest rate / throughput^α. As α grows from
  nearly max-rate through proportional fair at 1, the cell gives up throughput to its worst users.
plugins: [alpha_fair.py]
params: {alpha: 1}
units: {time: s, work: Mbit}
model: slotted
slot: 0.0005
server: {type: carriers, count: 25, capacity: 0.36}
queues:
  ue:
    count: 20
    traffic: saturated
    channel: {type: rayleigh, snr_db: {type: cell, radius: 800}, rate_map: {type: cqi, table: 2}}
scheduler: {type: alpha_fair, alpha: alpha}
sweep:
  alpha: [0.1, 0.25, 0.5, 1, 2]
run: {duration: 0.3, warmup: 0.2, replications: 100}
report:
  metric: user_throughput_p5
  figures:
    - {chart: edge_tradeoff}
