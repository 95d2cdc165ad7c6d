title: Weights between near and far users
description: >
  The user with the largest w × rate is served: w₁ for near users at 4 dB and w₂ for far ones at −2 dB. S*
  is at log₂(w₁/w₂) = −2.0 (A), −1.3 (B) and −1.4 (C). Equal weights, which would be best for a fixed
  population, are not.
params: {arrivals: 2.5, log2_ratio: 0, slots: 5e6}
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  near:
    traffic: {type: files, rate: arrivals / 2, size: 480}
    channel: {type: rayleigh, snr_db: 4}
    weight: 2 ** log2_ratio
  far:
    traffic: {type: files, rate: arrivals / 2, size: 480}
    channel: {type: rayleigh, snr_db: -2}
server: {max_users: 20}
scheduler: max_rate
sweep:
  log2_ratio: [-4, -3, -2, -1.4, -0.7, 0, 1.5]
  case:
    IIA:
      queues.near.channel.rate_map: {type: linear, slope: 400}
      queues.far.channel.rate_map: {type: linear, slope: 400}
    IIB:
      queues.near.channel.rate_map: {type: log, scale: 800}
      queues.far.channel.rate_map: {type: log, scale: 800}
    IIC:
      queues.near.channel.rate_map: evdo
      queues.far.channel.rate_map: evdo
run: {duration: slots / 600 / 8, warmup: 60, replications: 8}
report:
  figures:
    - metric: throughput
      theory: sharpest
      y_range: [780, 1220]
      x_label: $\log_2(w_1 / w_2)$
      title: "Total throughput (Borst's Figure 10)"
    - metric: occupancy
      group: [all, near, far]
      panels: case
      theory: sharpest
      x_label: $\log_2(w_1 / w_2)$
      title: "Mean number of users (Borst's Figure 11)"
