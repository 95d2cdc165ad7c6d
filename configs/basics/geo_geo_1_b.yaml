title: Geo/Geo/1/B under both overflow rules
description: >
  An arrival sees a full buffer with the time-average probability (BASTA). If the buffer is trimmed only at
  the end of the slot, that slot's service may still save it.
params: {B: 5}
units: {work: packets}
model: slotted
queues:
  queue:
    traffic: {type: bernoulli, p: 0.4}
    channel: {type: on_off, p_on: 0.5}
    buffer: B
sweep:
  B: [1, 2, 3, 5, 8, 12]
  queues.queue.overflow: [end_of_slot, on_arrival]
run: {duration: 1e6, warmup: 1000, replications: 10}
report:
  figures:
    - {metric: loss, log_y: true, x_label: Buffer $B$ (packets)}
    - {metric: sees_full, log_y: true, x_label: Buffer $B$ (packets)}
