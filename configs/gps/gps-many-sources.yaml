title: The paper’s three queues
description: >
  Periodic sources load the server to 0.943. The third class is silent between its bursts: the paper has it
  send 1, which would overload the server. Each replication draws new phases, warms up for one period and
  measures the next. Importance sampling is shown beside the plain runs.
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
  N: [20, 50, 100, 150, 200]
  method:
    plain: {run.replications: 5000}
    importance sampling: {run.replications: 40, run.rare_events: true, run.paths: 500}
run: {warmup: 60, duration: 60, confidence: 0.9}
report:
  metric: tail
  figures:
    - {title: "Queue 1 (the paper's Figure 2)", metric: tail, group: q1, x: N, log_y: true, y_label: $P(X > 2N)$}
    - {title: "Queue 2 (the paper's Figure 3)", metric: tail, group: q2, x: N, log_y: true, y_label: $P(X > 2N)$}
    - {title: "Queue 3 (the paper's Figure 4)", metric: tail, group: q3, x: N, log_y: true, y_label: $P(X > 2N)$}
