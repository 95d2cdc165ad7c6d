import math

import simnet


@simnet.router("jsq", traits=("shortest_queue",))
def jsq(s: simnet.System) -> int:
    """Join a shortest queue, counting the job in service."""
    backlog, tied = s.backlog, s.memory
    shortest, ties = math.inf, 0
    # Ties are frequent, so they are listed without a branch.
    for queue in range(s.n):
        ties *= backlog[queue] >= shortest
        tied[ties] = queue
        ties += backlog[queue] <= shortest
        shortest = min(shortest, backlog[queue])
    return int(tied[int(s.random() * ties)])
