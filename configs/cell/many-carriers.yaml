title: MaxWeight on many carriers
description: >
  There are as many users as carriers, each of which is on for half of the users. MaxWeight gives every
  carrier to the few longest queues, which cannot use them all, so backlogs grow with the system. Lowering
  a backlog as each carrier is given out keeps them short.
params: {carriers: 4}
model: slotted
server: {type: carriers, count: carriers}
queues:
  ue:
    count: carriers
    traffic: {type: bernoulli, p: 0.7}
    channel: {type: on_off, p_on: 0.5}
scheduler: maxweight
sweep:
  carriers: [4, 8, 16, 24, 32]
  server.sequential: [false, true]
run: {duration: 6000, warmup: 1000, replications: 8}
report:
  figures:
    - metric: queue_length
      x_label: Carriers and users
      log_x: true
      log_y: true
      labels: {"false": MaxWeight, "true": sequential MaxWeight}
      title: Backlog of a user
