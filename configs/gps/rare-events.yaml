title: Importance sampling against an exact tail
description: >
  Geo/Geo/1 at a load of 0.8, whose tail is known exactly. A plain run of a million slots sees the first few
  levels. Importance sampling goes on to one in a billion.
units: {work: packets}
model: slotted
queues:
  queue:
    traffic: {type: bernoulli, p: 0.4}
    channel: {type: on_off, p_on: 0.5}
measure: {tail: [0, 10, 20, 30, 40, 50]}
sweep:
  method:
    plain: {run.rare_events: false}
    importance sampling: {run.rare_events: true, run.paths: 1000}
run: {replications: 16, warmup: 2000, duration: 62500}
report:
  metric: tail
  figures:
    - {title: Tail of the queue, metric: tail, theory: [exact], log_y: true}
