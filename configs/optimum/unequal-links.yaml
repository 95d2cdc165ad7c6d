title: MaxWeight and LCQ on unequal links
description: >
  Two queues share a slot. The poor link is on 40% of the time. The good link is on 70% of the time, either
  independently, or in bursts and at twice the rate. With rates of 0 or 1, LCQ is MaxWeight.
params: {scale: 1, more: 1}
model: slotted
queues:
  good:
    traffic: {type: bernoulli, p: 0.3 * scale * more}
    channel: {type: on_off, p_on: 0.7}
  poor:
    traffic: {type: bernoulli, p: 0.2 * scale}
    channel: {type: on_off, p_on: 0.4}
sweep:
  good link:
    independent: {more: 1}
    bursty:
      more: 2
      queues.good.channel: {type: markov, values: [0, 2], transitions: [[0.65, 0.35], [0.15, 0.85]]}
  scale: [0.6, 1, 1.3, 1.5]
  scheduler: [optimal, maxweight, lcq]
run: {duration: 500000, warmup: 5000, replications: 8}
report:
  metric: cost
  figures:
    - {chart: excess_cost, panels: good link}
    - {chart: switching_curve, panels: good link, where: {scale: 1.5}}
