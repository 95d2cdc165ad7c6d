title: XR users served
description: >
  Each user streams 30 Mbit/s at 60 frames a second, on 100 MHz in 17 carriers. It is satisfied if 99% of its
  frames arrive whole within 10 ms. The cell's capacity is the most users of whom 90% are satisfied.
params: {users: 8}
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
scheduler: qos
measure: {target: {share: 0.99}}
sweep:
  users: [10, 12, 14, 16, 17, 18, 20]
  scheduler: [qos, {type: pf, window: 100}, round_robin]
run: {duration: 2, warmup: 0.1, replications: 30}
report:
  figures:
    - {metric: satisfied, x_label: Users in the cell, log_y: false, title: Satisfied users}
