title: LCQ(d) with d growing with n
description: >
  If d grows, but more slowly than n, the total is of order n/d: about −(n/d) ln(1 − λ).
params: {n: 1000, load: 0.7, q: 0.5, power: 0.5, d: round(n^power)}
model: continuous
queues:
  users:
    count: n
    traffic: {type: poisson, rate: load}
    channel: {type: on_off, p_on: q}
server: {type: clocked, rate: n}
scheduler: {type: lcq_d, d: d}
sweep:
  n: [100, 1000, 10000, 100000]
  growth:
    d = n^(1/3): {power: 1/3}
    d = n^(1/2): {power: 1/2}
run: {duration: 5e4 / n + 200 / d, warmup: 40 / d, replications: 8}
report:
  metric: occupancy
  figures:
    - metric: occupancy
      theory: [fixed point]
      log_x: true
      log_y: true
      labels: &powers {"d = n^(1/3)": "$d = n^{1/3}$", "d = n^(1/2)": "$d = n^{1/2}$"}
      title: The total
    - metric: occupancy
      scale: d / n
      theory: [growing]
      log_x: true
      labels: *powers
      y_label: Mean total × d / n
      title: The total on the scale n/d
