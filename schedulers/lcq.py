"""Longest connected queue, and its sampled variant."""

import simnet


@simnet.priority("lcq", traits=("longest_connected",))
def lcq(u: simnet.User) -> float:
    """Serve a longest connected queue (Tassiulas and Ephremides, 1993)."""
    return u.backlog


@simnet.selector("lcq_d", servers=("single", "clocked"), traits=("longest_of_d",))
def lcq_d(s: simnet.System, d: simnet.Count = 2) -> int:
    """Serve the longest of d connected queues, sampled with replacement (Alanyali and Dashouk).

    Empty queues are sampled too, and the turn is wasted if all d are empty.
    """
    longest = -1
    for _ in range(d):
        queue = random_connected(s)
        if queue < 0:
            break
        # The samples come in random order, so keeping the first breaks ties at random.
        if longest < 0 or s.backlog[queue] > s.backlog[longest]:
            longest = queue
    return longest


def random_connected(s: simnet.System) -> int:
    """By rejection, which looks at a few channels however many queues there are. -1 if there is none."""
    tries = 0
    while True:
        queue = int(s.random() * s.n)
        if s.rate(queue) > 0:
            return queue
        tries += 1
        if tries == s.n and not any_connected(s):
            return -1


def any_connected(s: simnet.System) -> bool:
    queue = 0
    while queue < s.n and not s.rate(queue) > 0:
        queue += 1
    return queue < s.n
