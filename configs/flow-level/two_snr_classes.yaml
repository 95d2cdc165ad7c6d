title: "Scenario II: users at 4 dB and at −2 dB"
description: >
  Half of the files are for near users (the paper's class 1) and half for far ones (class 2). Only with the
  linear rate do both classes fluctuate alike. For B and C the paper takes the gain of users at the average
  of 1 dB, which makes near users too fast and far ones too slow. In IIB the two errors nearly cancel in the
  total; in IIC they do not. The Markov chain gives each class its own service rate, and has neither error.
params: {arrivals: 2, slots: 5e6}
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
scheduler: s_alpha
sweep:
  arrivals: [0.5, 1, 1.5, 2, 2.5]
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
    - {metric: occupancy, panels: case, x_label: Arrivals (files/s), title: "Mean number of users (Borst's Figure 3)"}
    - metric: delay
      group: near
      panels: case
      x_label: Arrivals (files/s)
      title: "Mean transfer delay of near users (Borst's Figure 4)"
    - metric: delay
      group: far
      panels: case
      x_label: Arrivals (files/s)
      title: "Mean transfer delay of far users (Borst's Figure 5)"
    - metric: delay
      group: each
      panels: case
      show: error
      theory: [sharing]
      x_label: Arrivals (files/s)
      title: Error of the paper's formula for each class
      caption: >
        Above 0 the formula is too low. A concave or truncated rate leaves near users less to gain from
        fading than far ones, and the formula gives both the same gain.
