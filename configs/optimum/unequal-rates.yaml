title: A fast link with memory
description: >
  One link is a Markov chain that carries two packets a slot or none, and stays in each state for several
  slots. The other carries one. Now LCQ, which ignores rates, parts from MaxWeight.
params: {scale: 1}
model: slotted
queues:
  fast:
    traffic: {type: bernoulli, p: 0.4 * scale}
    channel: {type: markov, values: [0, 2], transitions: [[0.7, 0.3], [0.2, 0.8]]}
  slow:
    traffic: {type: bernoulli, p: 0.3 * scale}
    channel: {type: on_off, p_on: 0.8}
sweep:
  scale: [0.7, 1, 1.3, 1.6]
  scheduler: [optimal, maxweight, lcq]
run: {duration: 500000, warmup: 5000, replications: 8}
report:
  figures:
    - {metric: cost, theory: [exact], log_y: true, title: Mean backlog against the traffic}
    - {chart: switching_curve, where: {scale: 1.6}}
