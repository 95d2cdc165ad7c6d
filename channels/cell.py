"""The mean SNR of a user who is dropped at random in a cell."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

import simnet

_MOST_DEVIATIONS = 9
_LEAST_COVERED = 1e-6


@simnet.register("cell")
class Cell(simnet.Distribution):
    """For `snr_db`: the mean SNR of a user who is placed uniformly over a disc round the base station.

    In dB it is power − noise − loss at 1 km − 10 × exponent × log₁₀(km) − other loss − shadowing. The
    defaults are those of a macro cell with 10 MHz at 2 GHz (3GPP TR 36.814). No other cell interferes.
    """

    radius: simnet.Positive = 500.0
    """In metres."""
    min_distance: simnet.Positive = 35.0
    """No user is nearer to the base station."""
    power_dbm: float = 46.0
    """Sent over the whole band."""
    noise_dbm: float = -95.0
    """Over the whole band: −174 dBm/Hz, 10 MHz and a noise figure of 9 dB."""
    loss_at_km_db: float = 128.1
    exponent: simnet.Positive = 3.76
    """Of the path loss."""
    other_loss_db: float = 6.0
    """20 dB through walls, less an antenna gain of 14 dB."""
    shadowing_db: simnet.NonNegative = 8.0
    """The standard deviation of a normal loss, independent across users."""
    min_snr_db: float | None = None
    """A user below this is out of coverage, and another is dropped in its place."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.radius <= self.min_distance:
            cause = f"the radius must exceed the 'min_distance' of {self.min_distance:g}"
            raise simnet.Invalid(cause, "Both are in metres.", ("radius",))
        if 1 - self._uncovered() < _LEAST_COVERED:
            hint = f"Without shadowing, the edge has {self._snr_at(self.radius):.1f} dB."
            raise simnet.Invalid("next to no user reaches this SNR", hint, ("min_snr_db",))
        return self

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.quantile(rng.random(count))

    def moment(self, order: int) -> float:
        points, weights = np.polynomial.legendre.leggauss(256)
        return float(weights @ self.quantile((points + 1) / 2) ** order) / 2

    def quantile(self, p: np.ndarray) -> np.ndarray:
        reach, uncovered = _MOST_DEVIATIONS * self.shadowing_db, self._uncovered()
        wanted = uncovered + (1 - uncovered) * np.asarray(p)
        least = max(self._snr_at(self.radius) - reach, self.min_snr_db if uncovered else -math.inf)  # type: ignore[type-var]
        low, high = np.full(wanted.shape, least), self._snr_at(self.min_distance) + reach
        for _ in range(48):
            middle = (low + high) / 2
            is_below = self._cdf(middle) < wanted
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)  # type: ignore[assignment]
        return low

    def _snr_at(self, metres: float) -> float:
        loss = self.loss_at_km_db + 10 * self.exponent * math.log10(metres / 1000) + self.other_loss_db
        return self.power_dbm - self.noise_dbm - loss

    def _uncovered(self) -> float:
        return 0.0 if self.min_snr_db is None else float(self._cdf(np.array(self.min_snr_db)))

    def _cdf(self, snr_db: np.ndarray) -> np.ndarray:
        """The ring is the whole disc less the disc in its middle."""
        hole = (self.min_distance / self.radius) ** 2
        outer, inner = (self._over_disc(snr_db - self._snr_at(r)) for r in (self.radius, self.min_distance))
        return (outer - hole * inner) / (1 - hole)

    def _over_disc(self, excess: np.ndarray) -> np.ndarray:
        """Over a disc, the dB by which a user beats the edge are exponential. Shadowing adds a normal."""
        from scipy.special import log_ndtr, ndtr

        rate, sigma = math.log(10) / (5 * self.exponent), self.shadowing_db
        if sigma == 0:
            return -np.expm1(-rate * np.maximum(excess, 0))
        lifted = (rate * sigma) ** 2 / 2 - rate * excess + log_ndtr(excess / sigma - rate * sigma)
        return ndtr(excess / sigma) - np.exp(lifted)
