title: Admission control with reserved places
description: >
  Urgent and routine jobs overload one server. Turning routine jobs away while the last few places are
  still free protects the urgent ones.
plugins: [admission.py]
params: {rate: 0.6, places: 6, reserved: 2}
units: {time: service times}
model: continuous
queues:
  urgent: {traffic: injected}
  routine: {traffic: injected}
agents:
  - {type: admission, group: urgent, rate: rate, limit: places}
  - {type: admission, group: routine, rate: rate, limit: places - reserved}
sweep:
  reserved: [0, 1, 2, 3, 4]
run: {duration: 5000, warmup: 100, replications: 6}
report:
  figures:
    - {title: Share turned away, metric: loss, group: [urgent, routine], x_label: Reserved places}
    - {title: Mean delay of those admitted, metric: delay, group: [urgent, routine], x_label: Reserved places}
