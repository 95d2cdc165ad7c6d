title: A 5G cell
description: >
  A base station shares its carriers among users who are dropped at random over a disc. Each user fades on
  each carrier, and is sent to at the rate of its CQI. The study asks what the cell gains from choosing, what
  the user at its edge pays, what late feedback leaves of the gain, and how many XR users fit. No other cell
  interferes, and there is no MIMO and no HARQ combining.
experiments:
  - cell-throughput.yaml
  - cell-edge.yaml
  - stale-feedback.yaml
  - many-carriers.yaml
  - xr-capacity.yaml
