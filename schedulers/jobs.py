"""Rules that choose among all of a server's jobs, whatever their queue."""

import simnet


@simnet.job_priority("lifo", traits=("last_come_first_served",))
def lifo(j: simnet.Job, preemptive: bool = False) -> float:
    """Last in, first out. If `preemptive`, an arrival interrupts the job in service, which resumes later."""
    return j.arrived


@simnet.job_priority("sjf", traits=("shortest_job",))
def sjf(j: simnet.Job) -> float:
    """Shortest job first. A job that has begun is not interrupted."""
    return -j.size / j.rate


@simnet.job_priority("srpt", preemptive=True, traits=("shortest_remaining",))
def srpt(j: simnet.Job) -> float:
    """Shortest remaining processing time. On one server, no rule has fewer jobs present (Schrage, 1968)."""
    return -j.left / j.rate


@simnet.job_priority("edf", traits=("earliest_deadline",))
def edf(j: simnet.Job, preemptive: bool = True) -> float:
    """Earliest deadline first. Jobs without a deadline come last, in order of arrival."""
    return -j.deadline


@simnet.job_priority("c_mu", traits=("cost_rate",))
def c_mu(j: simnet.Job, preemptive: bool = False) -> float:
    """The cμ rule: serve the group with the largest cost × weight / mean service time."""
    return j.cost * j.weight * j.rate / j.mean_size


@simnet.job_priority("ps", ties="shared", traits=("processor_sharing",))
def ps(j: simnet.Job) -> float:
    """Processor sharing: all jobs present share the servers equally."""
    return 0.0


@simnet.job_priority("las", ties="least_served", traits=("least_attained",))
def las(j: simnet.Job) -> float:
    """Least attained service: the jobs that have been served for the shortest time share the servers."""
    return 0.0
