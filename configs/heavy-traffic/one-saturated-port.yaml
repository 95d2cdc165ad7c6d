title: A 4 × 4 switch with one saturated port
description: >
  The first input receives bursts of four cells, at a load of 1 − ε. The other inputs have a load of 0.2.
  MaxWeight keeps the first input's four queues level, and all others short. The distance to the facet is ε/2.
params: {epsilon: 0.1}
units: {work: cells}
model: slotted
queues:
  saturated:
    count: 4
    traffic: {type: discrete, values: [4, 0], probs: [(1 - epsilon) / 16, 1 - (1 - epsilon) / 16]}
  others:
    count: 12
    traffic: {type: bernoulli, p: 0.05}
server: {type: switch, ports: 4}
scheduler: maxweight
sweep:
  epsilon: [0.03, 0.06, 0.1, 0.15]
measure:
  occupancy_tail: [0.5 / epsilon, 1 / epsilon, 2 / epsilon, 4 / epsilon, 6 / epsilon, 8 / epsilon]
  probes: [{type: collapse, direction: [1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}]
run: {duration: 7000 / epsilon^2, warmup: 40 / epsilon^2, replications: 16}
report:
  metric: occupancy
  figures:
    - title: The scaled mean approaches the limit
      metric: occupancy
      scale: epsilon
      log_x: true
      y_label: ε × mean total
      caption: The limit is drawn with the variance of the arrivals at each ε, so it is not level.
    - title: The scaled total becomes exponential
      metric: occupancy_tail
      x_scale: epsilon
      where: {epsilon: [0.03, 0.15]}
      log_y: true
      x_label: $x$
      y_label: P(ε × total > x)
    - title: State-space collapse
      metric: [q_parallel, q_perp]
      log_x: true
      log_y: true
      y_label: Mean length
      labels: {q_parallel: along the saturated row, q_perp: across it}
