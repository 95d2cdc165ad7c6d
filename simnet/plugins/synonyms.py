"""What to offer for an unknown scheduler. Names that look alike are often different disciplines."""

import re
from collections.abc import Collection

from simnet.errors import suggest

_SYNONYMS = {
    "fifo": "fcfs first_come_first_served first_in_first_out",
    "lifo": "lcfs last_come_first_served last_in_first_out",
    "{type: lifo, preemptive: true}": "plcfs lcfs_pr lifo_pr preemptive_lifo preemptive_lcfs",
    "sjf": "spt sjn shortest_job_first",
    "srpt": "srtf srt shortest_remaining_processing_time",
    "edf": "edd earliest_deadline_first",
    "ps": "processor_sharing",
    "las": "fb setf foreground_background least_attained_service",
    "round_robin": "rr",
    "drr": "dwrr deficit_round_robin",
    "wfq": "pgps weighted_fair_queueing",
    "gps": "generalized_processor_sharing",
    "strict_priority": "priority sp hol nonpreemptive_priority",
    "pf": "proportional_fair pfs",
    "max_rate": "max_ci max_snr max_throughput best_cqi",
    "maxweight": "mw mwm",
    "lcq": "lqf longest_queue_first longest_connected_queue",
    "jsq": "shortest_queue join_shortest_queue join_the_shortest_queue",
    "jiq": "join_idle_queue join_the_idle_queue",
    "power_of_d": "pod po2 p2c jsq_d sq_d power_of_two",
    "least_work_left": "lwl jlw jsw least_work",
}
_LONG_ENOUGH = 5
"""In a shorter name, one other letter makes another discipline: ps and gps, wrr and drr."""


def suggest_scheduler(name: str, known: Collection[str]) -> str:
    typed = _letters(name[:80])
    for own, others in _SYNONYMS.items():
        if typed in map(_letters, others.split()):
            return f"Here that is '{own}'."
    meant = next((own for own in known if _is_slip(typed, _letters(own))), None)
    return f"Did you mean '{meant}'?" if meant else suggest("", known)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _is_slip(typed: str, name: str) -> bool:
    """Two letters swapped or one doubled, or in a long name one added, left out or changed."""
    places = range(len(name))
    swapped = (name[:k] + name[k : k + 2][::-1] + name[k + 2 :] for k in places)
    if typed in (*swapped, *(name[: k + 1] + name[k:] for k in places)):
        return typed == name or len(name) > 2
    shorter = [{word, *(word[:k] + word[k + 1 :] for k in range(len(word)))} for word in (typed, name)]
    return min(len(typed), len(name)) >= _LONG_ENOUGH and not shorter[0].isdisjoint(shorter[1])
