title: Weights starve a class that S* keeps stable
description: >
  Every user's rate is 0.5 or 1.5, so S* carries any total load below G* = 1.5. With four times the weight,
  a favoured user always wins, even in a bad slot. The other class is then served only while no favoured
  user is present, and is stable only below a load of 0.606, where S* allows 0.8. Nobody is blocked.
params: {other_load: 0.7}
units: {time: s}
model: flows
slot: 0.01
queues:
  favoured:
    traffic: {type: files, rate: 0.7, size: exponential}
    channel: {type: discrete, values: [0.5, 1.5], probs: [0.5, 0.5]}
    weight: 4
  other:
    traffic: {type: files, rate: other_load, size: exponential}
    channel: {type: discrete, values: [0.5, 1.5], probs: [0.5, 0.5]}
scheduler: s_alpha
sweep:
  other_load: [0.1, 0.3, 0.4, 0.5, 0.7]
  weights:
    equal: {queues.favoured.weight: 1}
    4 to 1: {queues.favoured.weight: 4}
measure: {every: 100}
run: {duration: 2500, warmup: 500, replications: 8}
report:
  metric: occupancy
  figures:
    - metric: occupancy
      group: each
      panels: group
      x_label: Load of the other class
      title: Mean number of users
    - metric: occupancy
      group: other
      x: time
      where: {other_load: 0.7}
      title: Users of the other class over time, at a load of 0.7
