title: Rules that also look at the wait
description: >
  Three near and three far users have standing queues of 1 kbit packets, 60 a second for a far user and 200
  for a near one. M-LWDF and the EXP and LOG rules make long delays far rarer than S*, which ignores waits.
units: {time: s, work: kbit}
model: slotted
slot: 1/600
queues:
  near:
    count: 3
    traffic: {type: poisson, rate: 200}
    channel: {type: rayleigh, snr_db: 4}
  far:
    count: 3
    traffic: {type: poisson, rate: 60}
    channel: {type: rayleigh, snr_db: -2}
sweep:
  scheduler: [mlwdf, {type: exp_rule, urgency: 100}, {type: log_rule, urgency: 100}, s_alpha]
measure:
  delay_tail: [0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04]
run: {duration: 200, warmup: 10, replications: 8}
report:
  figures:
    - {metric: delay_tail, group: each, panels: group, title: Probability of a longer delay}
