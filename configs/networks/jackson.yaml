title: A Jackson network
description: >
  Requests pass a web server, and then a cache or a pool of two database servers. A fifth of those that the
  database has served start again. Each server holds as many jobs as it would alone with Poisson arrivals,
  although with feedback its arrivals are not Poisson.
params: {rate: 0.5}
model: continuous
servers: {web: single, cache: single, database: {type: pool, count: 2}}
queues:
  requests:
    server: web
    traffic: {type: poisson, rate: rate, size: exponential}
    size: exponential
    next: {hits: 0.5, queries: 0.5}
  hits: {server: cache, size: {type: exponential, mean: 1.2}}
  queries: {server: database, size: {type: exponential, mean: 3.6}, next: {requests: 0.2}}
sweep:
  rate: [0.1, 0.3, 0.5, 0.65, 0.75, 0.81]
run: {duration: 400000, warmup: 10000, replications: 8}
report:
  figures:
    - {metric: delay, x_label: Arrival rate, title: Delay from end to end}
