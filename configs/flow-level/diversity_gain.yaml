title: The gain from choosing among saturated users
description: >
  M users at 0 dB always have data. Serving the best fade gives each G(M)/M of its mean rate of 505 kbit/s,
  where round robin gives 1/M. Proportional fair finds the same gain without knowing the mean rates.
params: {users: 4}
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  cell:
    count: users
    traffic: saturated
    channel: {type: rayleigh, snr_db: 0, rate_map: evdo}
sweep:
  users: [1, 2, 3, 5, 8, 12, 20]
  scheduler: [s_alpha, pf, round_robin]
run: {duration: 60, warmup: 15, replications: 8}
report:
  figures:
    - {metric: throughput, x_label: Users, title: Total throughput}
