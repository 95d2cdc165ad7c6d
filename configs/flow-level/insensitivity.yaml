title: Only the mean file size matters
description: >
  Case IC at 2 files a second, with three laws for the file size, and with sessions of four files on
  average and two seconds of thought between them. One distribution of the number of users fits all, and a
  file's mean delay is proportional to its size.
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  users:
    traffic: {type: files, rate: 2, size: 480}
    channel: {type: rayleigh, snr_db: 0, rate_map: evdo}
server: {max_users: 20}
scheduler: s_alpha
sweep:
  files:
    deterministic: {queues.users.traffic.size: 480}
    exponential: {queues.users.traffic.size: {type: exponential, mean: 480}}
    Pareto: {queues.users.traffic.size: {type: pareto, mean: 480, shape: 1.8}}
    sessions:
      queues.users.traffic:
        type: sessions
        rate: 0.5
        files: {type: geometric, mean: 4}
        size: {type: exponential, mean: 480}
        think: {type: lognormal, mean: 2, sigma: 1}
measure:
  occupancy_tail: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18]
  delay_by_size: [250, 500, 750, 1000, 1250, 1500]
run: {duration: 1500, warmup: 150, replications: 8}
report:
  figures:
    - {metric: occupancy_tail, title: Probability of more than so many users}
    - metric: delay_by_size
      where: {files: [exponential, Pareto, sessions]}
      x_label: File size (kbit)
      title: Mean delay given the file size
      caption: Each point stands for a band of 250 kbit, at its upper end.
