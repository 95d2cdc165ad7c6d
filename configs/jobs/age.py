import simnet


@simnet.selector("freshness", models=("slotted",), records=("age",))
def freshness(s: simnet.System, index: bool = True) -> int:
    """Poll the source with the largest p × h × (h + 2/p − 1), or without `index` the largest age h."""
    h, p = s.memory[: s.n], s.mean_rate
    h += 1
    s.record("age", h.mean())
    source = (p * h * (h + 2 / p - 1)).argmax() if index else h.argmax()
    if s.rate(source) > 0:  # seen only after the choice
        h[source] = 0
    return int(source)
