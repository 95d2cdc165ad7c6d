title: Queue lengths under LCQ(d)
description: >
  The share of queues with more than k packets falls as (λ/d)ᵏ: sampling d queues does to the tail what
  dividing the load by d would do.
params: {n: 2000, load: 0.9, q: 0.5, d: 2}
model: continuous
queues:
  users:
    count: n
    traffic: {type: poisson, rate: load}
    channel: {type: on_off, p_on: q}
server: {type: clocked, rate: n}
scheduler: {type: lcq_d, d: d}
sweep:
  d: [2, 3, 5]
measure: {tail: [0, 1, 2, 3, 4, 5, 6, 7]}
run: {duration: 4000 / d^2, warmup: 400 / d, replications: 8}
report:
  metric: tail
  figures:
    - {metric: tail, title: Tail of one queue's length}
    - {metric: tail, show: pmf, log_y: false, title: Distribution of one queue's length}
