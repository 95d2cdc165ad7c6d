title: LCQ(d) from a backlog, with d growing with n
description: >
  Every queue starts with three packets, and d = √n. As d grows, the levels drain one by one as under LCQ.
  Just above the top level there stays a share of queues of order 1/d, which is all that is left at the end.
params: {n: 10000, load: 0.5, q: 0.5, d: round(sqrt(n))}
model: continuous
queues:
  users:
    count: n
    initial: 3
    traffic: {type: poisson, rate: load}
    channel: {type: on_off, p_on: q}
server: {type: clocked, rate: n}
scheduler: {type: lcq_d, d: d}
sweep:
  n: [100, 10000]
measure: {tail: [0, 1, 2, 3], every: 0.25}
run: {duration: 8, warmup: 0, replications: 8}
report:
  figures:
    - {title: Share of queues above each level, metric: tail, x: time, panels: n, theory: [drain], log_y: false}
