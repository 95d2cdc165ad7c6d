"""Markov chains of queue lengths, built state by state from the model's definition."""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def mean_state(start, moves, fits):
    """The stationary mean. `moves(state)` yields (next state, rate), of which those that fit count."""
    states, number, entries = [start], {start: 0}, []
    for source, state in enumerate(states):
        for target, rate in moves(state):
            if rate > 0 and fits(target):
                if target not in number:
                    number[target] = len(states)
                    states.append(target)
                entries += [(number[target], source, rate), (source, source, -rate)]
    rows, columns, rates = zip(*entries, strict=True)
    balance = sparse.csc_matrix((rates, (rows, columns)))
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, 0].toarray()))
    return law @ np.array(states) / law.sum()


def shifted(state, queue, by):
    return (*state[:queue], state[queue] + by, *state[queue + 1 :])


def shortest(lengths, among):
    least = min(lengths[queue] for queue in among)
    return [queue for queue in among if lengths[queue] == least]


def routed_means(rate, speeds, samples, longest):
    """Continuous time. Each job joins a shortest queue of one of the equally likely `samples`."""

    def moves(lengths):
        for sample in samples:
            for queue in (tied := shortest(lengths, sample)):
                yield shifted(lengths, queue, 1), rate / len(samples) / len(tied)
        for queue, speed in enumerate(speeds):
            yield shifted(lengths, queue, -1), speed * (lengths[queue] > 0)

    return mean_state((0,) * len(speeds), moves, lambda lengths: max(lengths) <= longest)


def after_slot(lengths, arrivals, service):
    return tuple(max(q + a - s, 0) for q, a, s in zip(lengths, arrivals, service, strict=True))


def bernoulli_vectors(chances):
    for vector in itertools.product((0, 1), repeat=len(chances)):
        yield vector, math.prod(p if bit else 1 - p for bit, p in zip(vector, chances, strict=True))


def maxweight_means(arrivals, states, fits):
    """Slots. `arrivals` lists (vector, probability), and `states` lists (schedules, probability)."""

    def moves(lengths):
        for schedules, p in states:
            weights = [sum(q * s for q, s in zip(lengths, schedule, strict=True)) for schedule in schedules]
            best = [s for s, weight in zip(schedules, weights, strict=True) if weight == max(weights)]
            for schedule, (vector, q) in itertools.product(best, arrivals):
                yield after_slot(lengths, vector, schedule), p * q / len(best)

    return mean_state((0,) * len(arrivals[0][0]), moves, fits)


def on_off_means(p, p_on, fits):
    """One server that takes the longer of two connected queues with work, this slot's arrival included."""

    def moves(lengths):
        for (arrivals, a), (on, b) in itertools.product(bernoulli_vectors(p), bernoulli_vectors(p_on)):
            ready = [queue for queue in (0, 1) if on[queue] and lengths[queue] + arrivals[queue]]
            served = shortest([-q for q in lengths], ready) if ready else [None]
            for queue in served:
                yield after_slot(lengths, arrivals, (queue == 0, queue == 1)), a * b / len(served)

    return mean_state((0, 0), moves, fits)
