title: Proportional fair approaches S* as its window grows
description: >
  Four saturated users with a linear rate. A short window forces turns on users whatever their fade, and
  slow fading, here with a Doppler shift of 10 Hz, needs a longer window than fresh fades do.
params: {window: 1000}
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  cell:
    count: 4
    traffic: saturated
    channel: {type: rayleigh, snr_db: 0, rate_map: {type: linear, slope: 400}}
scheduler: {type: pf, window: window}
sweep:
  window: [2, 5, 15, 50, 150, 500, 2000]
  fading:
    fresh in each slot: {queues.cell.channel.doppler: null}
    10 Hz: {queues.cell.channel.doppler: 10}
run: {duration: 100, warmup: 20, replications: 8}
report:
  figures:
    - {metric: throughput, log_x: true, x_label: Window (slots), title: Total throughput}
