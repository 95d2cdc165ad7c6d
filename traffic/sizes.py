"""Distributions: of sizes, and of whatever else is drawn once per job, user or session."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

import simnet


@simnet.register("constant")
class Constant(simnet.Distribution):
    """Always the same value. A bare number means this."""

    value: float

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.full(count, self.value)

    def moment(self, order: int) -> float:
        return self.value**order

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return np.full_like(p, self.value)


@simnet.register("exponential")
class Exponential(simnet.Distribution):
    """The exponential distribution."""

    mean: simnet.Positive = 1.0

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        values = rng.standard_exponential(count)
        values *= self.mean
        return values

    def moment(self, order: int) -> float:
        return math.factorial(order) * self.mean**order

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return -self.mean * np.log1p(-p)

    def is_exponential(self) -> bool:
        return True


@simnet.register("pareto")
class Pareto(simnet.Distribution):
    """A heavy tail: P(X > x) falls as x^-shape. The variance is infinite for a shape up to 2."""

    mean: simnet.Positive = 1.0
    shape: Annotated[float, Field(gt=1)]

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.quantile(rng.random(count))

    def moment(self, order: int) -> float:
        return self.shape * self.lowest() ** order / (self.shape - order) if order < self.shape else math.inf

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return self.mean * (1 - 1 / self.shape) * (1 - p) ** (-1 / self.shape)


@simnet.register("lognormal")
class Lognormal(simnet.Distribution):
    """A value whose logarithm is normal."""

    mean: simnet.Positive = 1.0
    """Of the value itself."""
    sigma: simnet.Positive
    """The standard deviation of its logarithm."""

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._from_normal(rng.standard_normal(count))

    def moment(self, order: int) -> float:
        return self.mean**order * math.exp(order * (order - 1) * self.sigma**2 / 2)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        return self._from_normal(ndtri(p))

    def _from_normal(self, normal: np.ndarray) -> np.ndarray:
        return self.mean * np.exp(self.sigma * normal - self.sigma**2 / 2)


@simnet.register("gamma")
class Gamma(simnet.Distribution):
    """The gamma distribution. Its variance is mean² / shape."""

    mean: simnet.Positive = 1.0
    shape: simnet.Positive

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.standard_gamma(self.shape, count) * (self.mean / self.shape)

    def moment(self, order: int) -> float:
        return self.mean**order * math.prod(1 + k / self.shape for k in range(order))

    def quantile(self, p: np.ndarray) -> np.ndarray:
        from scipy.special import gammaincinv

        return gammaincinv(self.shape, p) * (self.mean / self.shape)

    def is_exponential(self) -> bool:
        return self.shape == 1


@simnet.register("erlang")
class Erlang(Gamma):
    """The sum of `shape` like exponential phases. `mean` is that of the sum."""

    shape: simnet.Count


@simnet.register("weibull")
class Weibull(simnet.Distribution):
    """P(X > x) falls as exp(-(x / scale)^shape). Below shape 1, the tail is heavier than an exponential's."""

    mean: simnet.Positive = 1.0
    shape: Annotated[float, Field(ge=0.05)]

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._scale() * rng.standard_exponential(count) ** (1 / self.shape)

    def moment(self, order: int) -> float:
        return self._scale() ** order * math.gamma(1 + order / self.shape)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return self._scale() * (-np.log1p(-p)) ** (1 / self.shape)

    def is_exponential(self) -> bool:
        return self.shape == 1

    def _scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self.shape)


def check_paired(values: list[float], probs: list[float]) -> None:
    if len(values) != len(probs):
        raise simnet.Invalid(f"{len(values)} values have {len(probs)} probabilities", path=("probs",))


def pick(probs: list[float] | np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """The index that each uniform draw selects."""
    return np.searchsorted(np.cumsum(probs)[:-1], uniforms, side="right")


@simnet.register("hyperexponential")
class Hyperexponential(simnet.Distribution):
    """An exponential whose mean is itself drawn from `means`."""

    means: list[simnet.Positive]
    probs: simnet.Probabilities

    @model_validator(mode="after")
    def _paired(self) -> Self:
        check_paired(self.means, self.probs)
        return self

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        branch, uniform = rng.random((count, 2)).T
        return -np.array(self.means)[pick(self.probs, branch)] * np.log1p(-uniform)

    def moment(self, order: int) -> float:
        return math.factorial(order) * float(np.power(self.means, order) @ self.probs)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        low, high = (-mean * np.log1p(-p) for mean in (min(self.means), max(self.means)))
        for _ in range(60):
            middle = (low + high) / 2
            is_below = np.exp(-middle[..., None] / self.means) @ self.probs > 1 - p
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return high


@simnet.register("discrete")
class Discrete(simnet.Distribution):
    """One of the values, with these probabilities."""

    values: list[float]
    probs: simnet.Probabilities

    @model_validator(mode="after")
    def _paired(self) -> Self:
        check_paired(self.values, self.probs)
        return self

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.array(self.values)[pick(self.probs, rng.random(count))]

    def moment(self, order: int) -> float:
        return float(np.power(self.values, order) @ self.probs)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        law = simnet.Law.of(self.values, self.probs)
        return law.values[np.searchsorted(np.cumsum(law.probs)[:-1], p)]

    def law(self, cells: int) -> simnet.Law:
        return simnet.Law.of(self.values, self.probs)


@simnet.register("geometric")
class Geometric(simnet.Distribution):
    """The geometric distribution on 1, 2, 3, ..."""

    mean: Annotated[float, Field(ge=1)]

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.quantile(rng.random(count))

    def moment(self, order: int) -> float:
        # X is 1, plus a copy of itself with probability 1 - 1/mean.
        return 1 + (self.mean - 1) * sum(math.comb(order, k) * self.moment(k) for k in range(order))

    def quantile(self, p: np.ndarray) -> np.ndarray:
        if self.mean == 1:
            return np.ones_like(p)
        return np.maximum(np.ceil(np.log1p(-p) / math.log1p(-1 / self.mean)), 1)


@simnet.register("normal")
class Normal(simnet.Distribution):
    """The normal distribution. As `snr_db`, it is lognormal shadowing."""

    mean: float = 0.0
    sigma: simnet.Positive
    """The standard deviation."""

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.normal(self.mean, self.sigma, count)

    def moment(self, order: int) -> float:
        if order < 2:
            return self.mean**order
        return self.mean * self.moment(order - 1) + (order - 1) * self.sigma**2 * self.moment(order - 2)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        return self.mean + self.sigma * ndtri(p)


def uniform_moment(low: float, high: float, order: int) -> float:
    return sum(low**k * high ** (order - k) for k in range(order + 1)) / (order + 1)


@simnet.register("uniform")
class Uniform(simnet.Distribution):
    """Uniform from `low` to `high`."""

    low: float
    high: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high < self.low:
            raise simnet.Invalid(f"{self.high:g} is below 'low', which is {self.low:g}", path=("high",))
        return self

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.quantile(rng.random(count))

    def moment(self, order: int) -> float:
        return uniform_moment(self.low, self.high, order)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return self.low + (self.high - self.low) * p
