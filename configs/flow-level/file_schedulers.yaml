title: Schedulers compared on files
description: >
  Case IIC under five rules. Proportional fair follows S* if a new user's average starts at its mean rate,
  which is the default. Started at 0, it serves newcomers whatever their fade, as the paper's Remark 3.2 warns.
params: {arrivals: 2}
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  near:
    traffic: {type: files, rate: arrivals / 2, size: 480}
    channel: {type: rayleigh, snr_db: 4}
  far:
    traffic: {type: files, rate: arrivals / 2, size: 480}
    channel: {type: rayleigh, snr_db: -2}
server: {max_users: 20}
sweep:
  arrivals: [0.5, 1, 1.5, 2]
  scheduler: [s_alpha, pf, {type: pf, initial_average: 0}, max_rate, round_robin]
run: {duration: 600, warmup: 100, replications: 8}
report:
  figures:
    - metric: delay
      group: each
      panels: group
      theory: none
      log_y: true
      x_label: Arrivals (files/s)
      title: Mean transfer delay
