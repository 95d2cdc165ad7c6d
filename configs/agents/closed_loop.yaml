title: A closed loop of users who wait for their answers
description: >
  Each user thinks, sends a request to the one server, and waits for it. The load rises with the number
  of users, but the queue can never grow beyond them.
plugins: [closed_loop.py]
params: {users: 5, think: 5}
units: {time: service times}
model: continuous
queues:
  requests: {traffic: injected}
agents:
  - {type: closed_loop, users: users, think: think}
sweep:
  users: [1, 2, 5, 10]
run: {duration: 5000, warmup: 100, replications: 6}
report:
  figures:
    - {metric: delay, x_label: Users}
    - {metric: throughput, x_label: Users, y_label: Answers per service time}
