title: A generalized switch with random channels
description: >
  In each slot the channel favours the first queue, favours the second, or is down. The arrivals are
  correlated, and approach the facet whose normal is c = (1, 2)/√5. Under MaxWeight the second queue is then
  twice as long as the first.
params: {epsilon: 0.06}
units: {work: packets}
model: slotted
queues:
  links:
    count: 2
    traffic:
      type: joint
      values: [[1, 2], [1, 0], [0, 1], [0, 0]]
      # The rates are (0.4, 0.8), on the facet, less ε c.
      probs:
        - 0.3 - epsilon / sqrt(5)
        - 0.1
        - 0.2
        - 0.4 + epsilon / sqrt(5)
server:
  type: schedules
  states:
    - {p: 0.4, schedules: [[2, 0], [0, 1]]}
    - {p: 0.3, schedules: [[1, 0], [0, 2]]}
    - {p: 0.3, schedules: [[0, 0]]}
scheduler: maxweight
sweep:
  epsilon: [0.0125, 0.025, 0.04, 0.06]
measure:
  occupancy_tail: [0.25 / epsilon, 0.5 / epsilon, 1 / epsilon, 2 / epsilon, 3 / epsilon, 4 / epsilon]
  probes: [{type: collapse, direction: [1, 2]}]
run: {duration: 3000 / epsilon^2, warmup: 20 / epsilon^2, replications: 16}
report:
  metric: occupancy
  figures:
    - title: The scaled mean approaches the limit
      metric: occupancy
      scale: epsilon
      log_x: true
      y_label: ε × mean total
    - chart: capacity_region
    - title: The scaled total becomes exponential
      metric: occupancy_tail
      x_scale: epsilon
      where: {epsilon: [0.0125, 0.06]}
      log_y: true
      x_label: $x$
      y_label: P(ε × total > x)
    - title: State-space collapse
      metric: [q_parallel, q_perp]
      log_x: true
      log_y: true
      y_label: Mean length
      labels: {q_parallel: along c, q_perp: across it}
