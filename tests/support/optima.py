"""Systems that `scheduler: optimal` can solve."""

from tests.support.helpers import EXPONENTIAL, poisson


def link(p, p_on, rate=1, **rest):
    channel = {"type": "on_off", "p_on": p_on, "rate": rate}
    return {"traffic": {"type": "bernoulli", "p": p}, "channel": channel, **rest}


def links(first, second):
    return {"model": "slotted", "queues": {"a": first, "b": second}}


def jobs(rate, mean=1, **rest):
    return {"traffic": poisson(rate, {"type": "exponential", "mean": mean}), **rest}


def routed(rate, *speeds):
    queues = {f"q{k}": {"channel": {"type": "constant", "rate": speed}} for k, speed in enumerate(speeds)}
    return {"model": "continuous", "traffic": poisson(rate, EXPONENTIAL), "queues": queues}


def criss_cross(rate, second):
    queues = {
        "one": jobs(rate, server="front", next="two"),
        "two": {"server": "back", "size": EXPONENTIAL},
        "three": jobs(rate, server="front"),
    }
    servers = {"front": {"capacity": 2}, "back": {"capacity": second}}
    return {"model": "continuous", "servers": servers, "queues": queues}
