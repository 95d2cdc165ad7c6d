title: Jobs, deadlines and metrics of one's own
description: >
  A call centre whose callers give up, the rules that use a job's size, and jobs with deadlines. Then two
  problems that simnet knows nothing of, transmit power and the age of information, each posed by a plugin
  of about ten lines that records its own metric.
experiments: [call-centre.yaml, job-sizes.yaml, deadlines.yaml, power.yaml, age.yaml]
