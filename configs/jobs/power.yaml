title: Power against backlog
description: >
  Neely's downlink of two queues. The larger V is, the longer the rule waits for a good channel. Power falls
  towards 14/27 = 0.5185, the least that keeps the queues stable, and the backlog grows in proportion to V.
plugins: [power.py]
params: {V: 50}
units: {work: packets}
model: slotted
queues:
  first: {traffic: {type: poisson, rate: 8/9}}
  second: {traffic: {type: poisson, rate: 5/9}}
server:
  type: schedules
  states:
    - {p: 3/9, schedules: [[3, 0], [0, 2]]}
    - {p: 2/9, schedules: [[2, 0], [0, 1]]}
    - {p: 1/9, schedules: [[2, 0], [0, 2]]}
    - {p: 2/9, schedules: [[3, 0], [0, 1]]}
    - {p: 1/9, schedules: [[2, 0], [0, 3]]}
scheduler: {type: drift_plus_penalty, V: V}
sweep:
  V: [5, 10, 20, 50, 100, 200]
run: {duration: 1e5, warmup: 1e4, replications: 10}
report:
  figures:
    - {metric: power, log_x: true, y_range: [0.5, 0.7], title: Mean power}
    - {metric: occupancy, log_x: true, log_y: true, theory: none, title: Mean backlog}
