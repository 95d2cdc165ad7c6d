title: Feedback that comes late
description: >
  Ten like users have Markov channels that keep a rate for about 20 slots. Proportional fair picks a user who
  was at a peak. The older that news, the more often the channel has fallen and the transmission fails, until
  choosing does worse than taking turns. Max-rate breaks ties at random. Proportional fair gives them to
  the user whose average has just fallen, who is the likeliest to fail again.
params: {late: 1}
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
  late: [1, 5, 10, 20, 40, 80]
  scheduler: [pf, max_rate, round_robin]
run: {duration: 10000, warmup: 3000, replications: 8}
report:
  figures:
    - {metric: throughput, x_label: Feedback delay (slots), log_x: false, title: Goodput}
    - {metric: failed, x_label: Feedback delay (slots), log_x: false, log_y: false, title: Failed transmissions}
