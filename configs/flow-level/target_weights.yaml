title: The weights that reach a chosen throughput
description: >
  Three saturated users at 4, 0 and −4 dB are to have throughputs as 3 to 2 to 2. `target_throughput` takes the
  targets as weights and learns whom to serve. Theory gives the fixed weights that do the same, and `max_rate`
  with those weights confirms them. With the targets themselves as its weights, it is far off.
units: {time: s, work: kbit}
model: slotted
slot: 1/600
queues:
  near: &user
    traffic: saturated
    channel: {type: rayleigh, snr_db: 4, rate_map: &log {type: log, scale: 800}}
    weight: 300
  middle: {<<: *user, channel: {type: rayleigh, snr_db: 0, rate_map: *log}, weight: 200}
  far: {<<: *user, channel: {type: rayleigh, snr_db: -4, rate_map: *log}, weight: 200}
scheduler: target_throughput
sweep:
  rule:
    learnt prices: {scheduler: target_throughput}
    # The weights are those that `simnet predict target_weights` prints.
    predicted weights: {scheduler: max_rate, queues.near.weight: 1, queues.middle.weight: 1.793, queues.far.weight: 6}
    targets as weights: {scheduler: max_rate}
run: {duration: 100, warmup: 20, replications: 8}
report:
  figures:
    - {title: Each user's throughput, metric: throughput, x: group}
