title: "Scenario I: all users at 0 dB"
description: >
  Files of 480 kbit arrive at random, and at most 20 are in progress. Each user has a fresh Rayleigh fade in
  each slot, and S* serves the one whose rate is highest relative to its mean. The rate is linear in the SNR
  (A), logarithmic (B), or taken from the 1xEV-DO table (C).
params: {arrivals: 2, slots: 5e6}
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  users:
    traffic: {type: files, rate: arrivals, size: 480}
    channel: {type: rayleigh, snr_db: 0}
server: {max_users: 20}
scheduler: s_alpha
sweep:
  arrivals: [0.5, 1, 1.5, 2, 2.5]
  case:
    IA: {queues.users.channel.rate_map: {type: linear, slope: 400}}
    IB: {queues.users.channel.rate_map: {type: log, scale: 800}}
    IC: {queues.users.channel.rate_map: evdo}
run: {duration: slots / 600 / 8, warmup: 60, replications: 8}
report:
  figures:
    - {metric: delay, x_label: Arrivals (files/s), title: "Mean transfer delay (Borst's Figure 2)"}
    - {metric: occupancy, x_label: Arrivals (files/s), title: Mean number of users}
    - {metric: loss, log_y: true, x_label: Arrivals (files/s), title: Blocking probability}
