title: Channel-aware scheduling at the flow level
description: >
  A base station sends to one user in each slot and exploits their fading. This study repeats Figures 2 to
  11 of Borst, “User-level performance of channel-aware scheduling algorithms in wireless data networks”
  (2003), slot by slot, and then tests the paper's other results. Rates are in kbit/s and times in seconds.
  The paper ran 10⁸ slots a point: for that, add `--set slots=1e8`.
experiments:
  - equal_snr.yaml
  - two_snr_classes.yaml
  - spread_snr.yaml
  - weights_equal_snr.yaml
  - weights_two_snr.yaml
  - diversity_gain.yaml
  - pf_window.yaml
  - throughput_region.yaml
  - target_weights.yaml
  - starvation.yaml
  - insensitivity.yaml
  - file_schedulers.yaml
  - delay_aware_rules.yaml
