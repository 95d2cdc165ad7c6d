"""Mean delays of Poisson classes under priority."""

from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Prediction, Withheld, prediction
from simnet.theory.queues.single_queue import stream_of


@prediction("priority_classes")
def priority_classes(config: Config) -> Findings:
    if not config.has_packets or not config.server.is_shared or not shapes.is_unlimited(config):
        return
    ranked = sorted(config.queues.items(), key=lambda named: -named[1].weight)
    is_ranked = len({group.weight for _, group in ranked}) == len(ranked) > 1
    if not (is_ranked and config.scheduler.has_trait("static_priority")):
        return
    preempts = shapes.is_fluid(config)
    classes = {}
    for name, group in ranked:
        if (stream := stream_of(group, config, group.count)) is None or (preempts and group.count > 1):
            return
        classes[name] = (stream.rate, stream.mean, stream.second_moment)
    title = f"M/G/1 with {'preemptive' if preempts else 'non-preemptive'} priority"
    if len(classes) < config.n and not shapes.is_size_blind(config):
        yield Withheld(
            title, "the rule may look at sizes within a group: it does not have the trait 'size_blind'"
        )
        return
    is_stable = shapes.is_below_one(sum(rate * mean for rate, mean, _ in classes.values()))
    if not (is_stable or preempts):
        return
    residual = 0.0 if preempts else sum(rate * second for rate, _, second in classes.values()) / 2
    values, above = {}, 0.0
    for name, (rate, mean, second) in classes.items():
        through = above + rate * mean
        if not shapes.is_below_one(through):
            break
        residual += rate * second / 2 if preempts else 0.0
        values["wait", name], values["utilisation", name] = (
            residual / (1 - above) / (1 - through),
            rate * mean,
        )
        delay = values["wait", name] + (mean / (1 - above) if preempts else mean)
        values["delay", name], values["occupancy", name], above = delay, rate * delay, through
    if is_stable:
        values["occupancy", ALL] = sum(values["occupancy", name] for name in classes)
        values["utilisation", ALL], total = above, sum(rate for rate, _, _ in classes.values())
        values["delay", ALL] = values["occupancy", ALL] / total
        values["wait", ALL] = sum(own[0] * values["wait", name] for name, own in classes.items()) / total
    service, among = ("EE[S_k] / (1 - sigma_(k-1))", "i <= k") if preempts else ("EE[S_k]", "i")
    yield Prediction(
        title,
        "exact",
        values,
        equation=(
            f"W_k = {service} + (sum_({among}) lambda_i EE[S_i^2]) / (2 (1 - sigma_(k-1)) (1 - sigma_k)), "
            "quad sigma_k = sum_(i <= k) lambda_i EE[S_i]"
        ),
        assumptions="Poisson arrivals of rates λ and independent service times S. Class 1 comes first.",
        citation="L. Kleinrock, Queueing Systems, Volume II: Computer Applications (1976), chapter 3",
    )
