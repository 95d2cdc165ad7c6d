title: A call centre
description: >
  Ten calls arrive each minute and last a minute on average. A caller who has to wait hangs up after an
  exponential time with a mean of two minutes (the Erlang A model). How many agents are needed?
params: {agents: 10}
units: {time: minutes}
model: continuous
queues:
  calls:
    traffic: {type: poisson, rate: 10, size: exponential}
    patience: {type: exponential, mean: 2}
server: {type: pool, count: agents}
sweep:
  agents: [8, 9, 10, 11, 12, 14, 16]
run: {jobs: 300000, warmup: 100, replications: 10}
report:
  figures:
    - {metric: expired, log_y: true, title: Share of callers who hang up}
    - {metric: wait, title: Mean wait of those who are answered}
