title: The three queues, down to one in a billion
description: >
  The same system by importance sampling. The estimates fall at the decay rates of Theorem 4.1.
params: {N: 100}
model: slotted
server: {capacity: 10 * N}
scheduler: gps
queues:
  q1:
    weight: 0.35
    traffic: {type: periodic_on_off, peak: 5, on_slots: 2, period: 60, sources: 20 * N}
  q2:
    weight: 0.45
    traffic: {type: periodic_on_off, peak: 10, on_slots: 5, period: 60, sources: 5 * N}
  q3:
    weight: 0.2
    traffic: {type: periodic_on_off, peak: 10, on_slots: 4, period: 60, sources: 2.9 * N}
measure: {tail: [2 * N]}
sweep:
  N: [100, 200, 400, 600, 800, 1000, 1200, 1500]
run: {rare_events: true, paths: 1500, replications: 40, warmup: 60, duration: 60, confidence: 0.9}
report:
  metric: tail
  figures:
    - title: Overflow of each queue
      metric: tail
      group: each
      x: N
      log_x: false
      log_y: true
      y_range: [1e-12, 1]
      y_label: $P(X > 2N)$
    - title: Distance from the bound
      metric: tail
      group: each
      x: N
      log_x: false
      show: error
      log_y: false
