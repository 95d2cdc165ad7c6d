title: A closed network
description: >
  Each user thinks, sends a job, and waits for it. A job alternates between a shared processor and a disk, which
  it visits twice on average. Once the disk is always busy, each further user only lengthens the round.
params: {users: 10}
model: continuous
servers: {terminals: infinite, cpu: {scheduler: ps}, disk: single}
queues:
  thinking: {server: terminals, initial: users, size: {type: uniform, low: 5, high: 15}, next: computing}
  computing: {server: cpu, size: {type: lognormal, mean: 0.25, sigma: 1}, next: {reading: 2/3, thinking: 1/3}}
  reading: {server: disk, size: {type: exponential, mean: 0.5}, next: computing}
sweep:
  users: [1, 4, 8, 12, 16, 22, 30]
run: {duration: 50000, warmup: 2000, replications: 8}
report:
  figures:
    - {metric: delay, x_label: Users, title: Time of a round}
