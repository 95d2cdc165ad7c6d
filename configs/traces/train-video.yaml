title: Video to a train, through a tunnel
description: >
  A video stream and a random stream of web objects share one transmitter. The video's frames and the
  train's link rate are replayed from two small, made-up traces. The link is down from 24 s to 30 s.
units: {time: s, work: kbit}
model: continuous
queues:
  train:
    traffic: {type: trace, file: video_frames.csv, loop: true}
    channel: {type: trace, file: tunnel_ride.csv}
  home:
    traffic: {type: poisson, rate: 20, size: {type: exponential, mean: 40}}
    channel: {type: constant, rate: 3000}
sweep:
  scheduler: [maxweight, max_rate]
measure: {every: 1}
run: {duration: 60, warmup: 0, replications: 20}
report:
  metric: delay
  figures:
    - {metric: occupancy, x: time, panels: group, title: Packets waiting}
    - {metric: throughput, group: train, x: time}
