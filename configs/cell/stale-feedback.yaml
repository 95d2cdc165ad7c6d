title: Feedback that comes late
description: >
  Ten like users have Markov channels that keep a rate for about 20 slots. Proportional fair picks a user who
  was at a peak. The older that news, the more often the channel has fallen and the transmission fails, until
  choosing does worse than taking turns.
params: {late: 0}
model: slotted
server: {type: carriers, count: 8}
queues:
  ue:
    count: 10
    traffic: saturated
    feedback_delay: late
    channel:
      type: markov
      values: [1, 2, 3, 4]
      transitions:
        - [0.96, 0.04, 0, 0]
        - [0.03, 0.95, 0.02, 0]
        - [0, 0.04, 0.95, 0.01]
        - [0, 0, 0.05, 0.95]
sweep:
  late: [0, 2, 5, 10, 20, 40, 80]
  scheduler: [pf, round_robin]
run: {duration: 20000, warmup: 4000, replications: 8}
report:
  figures:
    - {metric: throughput, x_label: Feedback delay (slots), title: Goodput}
    - {metric: failed, x_label: Feedback delay (slots), log_y: false, title: Failed transmissions}
