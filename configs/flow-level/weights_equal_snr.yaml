title: Weights between two like classes
description: >
  The user with the largest w × rate is served, and all users are at 0 dB. Equal weights are S*, and any
  other choice costs throughput. The paper does not give its arrival rate; here it is 2.5 files a second.
params: {arrivals: 2.5, log2_ratio: 0, slots: 5e6}
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  first:
    traffic: {type: files, rate: arrivals / 2, size: 480}
    channel: {type: rayleigh, snr_db: 0}
    weight: 2 ** log2_ratio
  second:
    traffic: {type: files, rate: arrivals / 2, size: 480}
    channel: {type: rayleigh, snr_db: 0}
server: {max_users: 20}
scheduler: max_rate
sweep:
  log2_ratio: [-3, -1.5, -0.5, 0, 0.5, 1.5, 3]
  case:
    IA:
      queues.first.channel.rate_map: {type: linear, slope: 400}
      queues.second.channel.rate_map: {type: linear, slope: 400}
    IB:
      queues.first.channel.rate_map: {type: log, scale: 800}
      queues.second.channel.rate_map: {type: log, scale: 800}
    IC:
      queues.first.channel.rate_map: evdo
      queues.second.channel.rate_map: evdo
run: {duration: slots / 600 / 8, warmup: 60, replications: 8}
report:
  figures:
    - metric: throughput
      theory: sharpest
      y_range: [780, 1220]
      x_label: $\log_2(w_1 / w_2)$
      title: "Total throughput (Borst's Figure 8)"
    - metric: occupancy
      group: [all, first, second]
      panels: case
      theory: sharpest
      x_label: $\log_2(w_1 / w_2)$
      title: "Mean number of users (Borst's Figure 9)"
