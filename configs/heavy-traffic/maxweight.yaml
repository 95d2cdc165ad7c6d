title: MaxWeight on two links that fade
description: >
  Two queues get a packet with probability p in each slot, and each is connected half of the time. One server
  can carry at most p = 0.375. The heavy-traffic limit closes in on the solved chain as p nears that.
params: {p: 0.37}
units: {work: packets}
model: slotted
queues:
  links:
    count: 2
    traffic: {type: bernoulli, p: p}
    channel: {type: on_off, p_on: 0.5}
scheduler: maxweight
sweep:
  p: [0.3, 0.33, 0.35, 0.36, 0.37]
run: {duration: 100 / (0.375 - p)^2, warmup: 2 / (0.375 - p)^2, replications: 10}
