title: MaxWeight and LCQ on unequal links
description: >
  Two queues share a slot. One link is on 70% of the time and the other 40%. The optimal policy takes the
  poor link whenever it can, unless the other queue is far longer. With rates of 0 or 1, LCQ is MaxWeight.
params: {scale: 1}
model: slotted
queues:
  good:
    traffic: {type: bernoulli, p: 0.3 * scale}
    channel: {type: on_off, p_on: 0.7}
  poor:
    traffic: {type: bernoulli, p: 0.2 * scale}
    channel: {type: on_off, p_on: 0.4}
sweep:
  scale: [0.6, 1, 1.3, 1.5]
  scheduler: [optimal, maxweight, lcq]
run: {duration: 500000, warmup: 5000, replications: 8}
report:
  figures:
    - {metric: cost, theory: [exact], log_y: true, title: Mean backlog against the traffic}
    - {chart: switching_curve, where: {scale: 1.5}}
