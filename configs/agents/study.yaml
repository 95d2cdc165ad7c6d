title: SimPy agents
description: >
  Three systems that a process of the user's own takes part in. An agent may change anything, so no
  built-in prediction applies; each example's file declares its own.
experiments: [closed_loop.yaml, outage.yaml, admission.yaml]
