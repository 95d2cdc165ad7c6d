title: JSQ and power-of-two
description: >
  The servers finish 0.75 jobs per slot between them, and a job arrives with probability 0.75 − ε. JSQ has
  two unequal, independent servers. Power-of-two has three equal ones that all work in the same slots, and
  that correlation makes its total almost three times as large.
params: {epsilon: 0.1, effort: 1}
units: {work: jobs}
model: slotted
queues:
  servers: {count: 3}
traffic: {type: bernoulli, p: 0.75 - epsilon}
scheduler: jsq
sweep:
  system:
    jsq:
      queues:
        slow: {channel: {type: on_off, p_on: 0.3}}
        fast: {channel: {type: on_off, p_on: 0.45}}
      effort: 1400
    power-of-two:
      scheduler: {type: power_of_d, d: 2}
      server:
        type: schedules
        states: [{p: 0.25, schedules: [[1, 1, 1]]}, {p: 0.75, schedules: [[0, 0, 0]]}]
      effort: 4000
  epsilon: [0.0125, 0.025, 0.05, 0.1, 0.2]
measure:
  tail: [0.05 / epsilon, 0.15 / epsilon, 0.3 / epsilon, 0.45 / epsilon, 0.6 / epsilon, 0.8 / epsilon]
  probes: [collapse]
# The queues forget their past in about 1/ε² slots.
run: {duration: effort / epsilon^2, warmup: 20 / epsilon^2, replications: 16}
report:
  metric: queue_length
  figures:
    - title: The scaled mean approaches the limit
      metric: queue_length
      scale: epsilon
      x: epsilon
      log_x: true
      panels: system
      y_label: ε × mean queue length
      caption: The limit is drawn with the variance of the arrivals at each ε, so it is not quite level.
    - title: The scaled length becomes exponential
      metric: tail
      x_scale: epsilon
      panels: system
      where: {epsilon: [0.0125, 0.05]}
      log_y: true
      x_label: $x$
      y_label: $P(\varepsilon q > x)$
    - title: State-space collapse
      metric: [q_parallel, q_perp]
      x: epsilon
      panels: system
      log_x: true
      log_y: true
      y_label: Mean length
      labels: {q_parallel: along the diagonal, q_perp: across it}
      caption: The part of the queue vector along the diagonal grows as 1/ε, and the rest stays bounded.
