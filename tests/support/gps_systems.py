"""Slotted GPS systems that several tests use."""

PAPER_CLASSES = {"q1": (0.35, 5, 2, 20), "q2": (0.45, 10, 5, 5), "q3": (0.2, 10, 4, 2.9)}
"""Weight, peak, slots on, and sources per unit of N (Kotopoulos and Mazumdar, §7)."""


def markov(sources, mean_on, mean_off, peak=1):
    return {"type": "on_off", "peak": peak, "mean_on": mean_on, "mean_off": mean_off, "sources": sources}


def periodic(peak, on_slots, period, sources):
    return {
        "type": "periodic_on_off",
        "peak": peak,
        "on_slots": on_slots,
        "period": period,
        "sources": sources,
    }


def gps_system(queues, capacity, **measure):
    """`queues` maps a name to (weight, traffic), and optionally a mapping of the group's other keys."""
    groups = {
        name: {"weight": q[0], "traffic": q[1], **(q[2] if len(q) > 2 else {})} for name, q in queues.items()
    }
    return {
        "model": "slotted",
        "scheduler": "gps",
        "server": {"capacity": capacity},
        "queues": groups,
        "measure": measure,
    }


def paper_system(n, **measure):
    queues = {
        name: (w, periodic(peak, on, 60, round(k * n))) for name, (w, peak, on, k) in PAPER_CLASSES.items()
    }
    return {**gps_system(queues, 10 * n, **(measure or {"tail": [2 * n]})), "params": {"N": n}}
