title: XR capacity
description: >
  Each user streams 30 Mbit/s at 60 frames a second, on 100 MHz in 17 carriers. It is satisfied if 99% of its
  frames arrive whole within 10 ms. The search finds the most users of whom 90% are satisfied.
units: {time: s, work: Mbit}
model: slotted
slot: 0.0005
server: {type: carriers, count: 17, capacity: 5.76}
queues:
  ue:
    count: users
    traffic: {type: xr, rate: 30}
    deadline: 0.01
    error_rate: 0.1
    channel:
      type: rayleigh
      snr_db: {type: cell, radius: 250, power_dbm: 51, noise_dbm: -85}
      rate_map: {type: cqi, table: 2}
measure: {target: {share: 0.99}}
sweep:
  scheduler: [qos, {type: pf, window: 100}, round_robin]
find: {param: users, between: [2, 26], metric: satisfied, at_least: 0.9, precision: 0.25}
run: {duration: 2, warmup: 0.1, replications: 64, budget: 1e7}
