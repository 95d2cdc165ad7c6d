title: "Scenario III: a continuous spread of mean SNRs (a stand-in)"
description: >
  Each user draws its mean SNR once. The paper takes the distribution from a plot, whose numbers it does not
  give. The one here is a made-up stand-in, from −10 to 12 dB, so these curves are not the paper's own.
params: {arrivals: 2, slots: 5e6}
units: {time: s, work: kbit}
model: flows
slot: 1/600
queues:
  users:
    traffic: {type: files, rate: arrivals, size: 480}
    channel:
      type: rayleigh
      snr_db:  # a stand-in for the paper's Figure 1
        type: piecewise_linear
        values: [-10, -5, -2, 0, 2, 5, 8, 12]
        cdf: [0, 0.04, 0.18, 0.36, 0.55, 0.77, 0.91, 1]
server: {max_users: 20}
scheduler: s_alpha
sweep:
  arrivals: [0.5, 1, 1.5, 2, 2.5]
  case:
    IIIA: {queues.users.channel.rate_map: {type: linear, slope: 400}}
    IIIB: {queues.users.channel.rate_map: {type: log, scale: 800}}
    IIIC: {queues.users.channel.rate_map: evdo}
  sizes:
    deterministic: {queues.users.traffic.size: 480}
    exponential: {queues.users.traffic.size: {type: exponential, mean: 480}}
run: {duration: slots / 600 / 8, warmup: 60, replications: 8}
report:
  figures:
    - metric: delay
      where: {sizes: deterministic}
      x_label: Arrivals (files/s)
      title: "Mean transfer delay, deterministic files (Borst's Figure 6)"
    - metric: delay
      where: {sizes: exponential}
      x_label: Arrivals (files/s)
      title: "Mean transfer delay, exponential files (Borst's Figure 7)"
