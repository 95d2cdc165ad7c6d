title: What two saturated users can have
description: >
  A near user at 4 dB and a far one at −2 dB, with the 1xEV-DO rates. Rules that weigh the rates lie on the
  boundary of the achievable region, and round robin lies inside.
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  near:
    traffic: saturated
    channel: {type: rayleigh, snr_db: 4}
  far:
    traffic: saturated
    channel: {type: rayleigh, snr_db: -2}
sweep:
  rule:
    S*: {scheduler: s_alpha}
    proportional fair: {scheduler: pf}
    max rate: {scheduler: max_rate}
    max rate, far × 8: {scheduler: max_rate, queues.far.weight: 8}
    round robin: {scheduler: round_robin}
run: {duration: 200, warmup: 15, replications: 8}
report:
  metric: fairness
  figures:
    - {chart: throughput_region}
    - {metric: fairness, x: rule, title: "Jain's fairness index"}
