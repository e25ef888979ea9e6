"""The distributions of random parameters, and reproducible draws from them."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from hashlib import blake2b
from statistics import NormalDist
from typing import Any

import numpy as np

from simchain.errors import InputError
from simchain.formula import Array

ARGUMENTS = {
    "normal": ("mean", "sd"),
    "uniform": ("low", "high"),
    "poisson": ("mean",),
    "exponential": ("mean",),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "empirical": ("values",),
}
_NORMAL = NormalDist()
_TAIL = 1e-11
_LARGEST_POISSON_MEAN = 1e12
_MOST_POISSON_ATOMS = 2000


@cache
def special() -> Any:
    """`scipy.special`, which is slow to import."""
    import scipy.special

    return scipy.special


@dataclass(frozen=True)
class Distribution(ABC):
    mean: float
    sd: float

    @abstractmethod
    def quantile(self, share: float) -> float:
        """The least value that at least this share of draws do not exceed, for a share strictly between 0 and 1."""

    @property
    def atoms(self) -> tuple[Array, Array] | None:
        """Its values and their probabilities, if they can be listed."""
        return None

    def grid(self) -> tuple[Array, Array]:
        """Values and weights to average over: the trapezoid rule on the normal score, where the tails are thin."""
        scores = np.arange(-52, 53) / 8
        values = np.array([self.quantile(_NORMAL.cdf(score)) for score in scores])
        weights = np.exp(-(scores**2) / 2)
        if weights[values <= 0].sum() < 1e-5 * weights.sum():  # so that a far tail does not leave sqrt(D) undefined
            values, weights = values[values > 0], weights[values > 0]
        return values, weights / weights.sum()


class Normal(Distribution):
    def quantile(self, share: float) -> float:
        return self.mean + self.sd * _NORMAL.inv_cdf(share)


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def quantile(self, share: float) -> float:
        return self.low + (self.high - self.low) * share


class Gamma(Distribution):
    """With `sd` equal to `mean`, it is the exponential distribution."""

    def quantile(self, share: float) -> float:
        shape = (self.mean / self.sd) ** 2
        return self.mean / shape * (-math.log1p(-share) if shape == 1 else float(special().gammaincinv(shape, share)))


class Lognormal(Distribution):
    def quantile(self, share: float) -> float:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return self.mean * math.exp(math.sqrt(variance) * _NORMAL.inv_cdf(share) - variance / 2)


class Poisson(Distribution):
    def quantile(self, share: float) -> float:
        score, below = _NORMAL.inv_cdf(share), special().pdtr
        count = max(round(self.mean + self.sd * score + (score**2 - 1) / 6), 0)  # Cornish and Fisher's estimate
        while below(count, self.mean) < share:
            count += 1
        while count and below(count - 1, self.mean) >= share:
            count -= 1
        return float(count)

    @cached_property
    def atoms(self) -> tuple[Array, Array] | None:
        """Each far tail is counted with the last value before it."""
        first, last = self.quantile(_TAIL), self.quantile(1 - _TAIL)
        if last - first > _MOST_POISSON_ATOMS:
            return None
        values = np.arange(first, last + 1)
        return values, np.diff(special().pdtr(values[:-1], self.mean), prepend=0, append=1)


@dataclass(frozen=True)
class Empirical(Distribution):
    values: tuple[float, ...]
    """Equally likely, in rising order."""

    def quantile(self, share: float) -> float:
        return self.values[bisect_left(range(1, len(self.values)), share * len(self.values))]

    @cached_property
    def atoms(self) -> tuple[Array, Array]:
        counts = Counter(self.values)
        return np.array(list(counts)), np.array(list(counts.values())) / len(self.values)


def distribution(kind: str, **arguments: Any) -> Distribution:
    """A distribution by its name in a scenario; see `ARGUMENTS`. Raises InputError.

    >>> distribution("uniform", low=0, high=100).quantile(0.6)
    60.0
    """
    if kind not in ARGUMENTS:
        raise InputError(f"'{kind}' is not a distribution. Known: {', '.join(ARGUMENTS)}.")
    if arguments.keys() != set(ARGUMENTS[kind]):
        given = ", ".join(arguments) or "nothing"
        raise InputError(f"the {kind} distribution takes {' and '.join(ARGUMENTS[kind])}, but was given {given}.")
    if kind == "empirical":
        return _empirical([_finite(kind, "values", value) for value in arguments["values"]])
    numbers = {name: _finite(kind, name, value) for name, value in arguments.items()}
    if kind != "uniform":
        return _by_moments(kind, numbers["mean"], numbers.get("sd"))
    low, high = numbers["low"], numbers["high"]
    if low > high:
        raise InputError(f"the uniform distribution's low ({low:g}) is above its high ({high:g}).")
    return Uniform((low + high) / 2, (high - low) / math.sqrt(12), low, high) if low < high else _empirical([low])


def _by_moments(kind: str, mean: float, sd: float | None) -> Distribution:
    if sd is not None and sd < 0:
        raise InputError(f"the {kind} distribution's sd is {sd:g}, but cannot be negative.")
    if kind != "normal" and (mean < 0 or (mean == 0 and sd)):
        raise InputError(f"the {kind} distribution's mean is {mean:g}, but must be above 0.")
    if kind == "poisson" and mean > _LARGEST_POISSON_MEAN:
        raise InputError(f"the poisson distribution's mean is above {_LARGEST_POISSON_MEAN:g}: use a normal one.")
    if sd is None:
        sd = math.sqrt(mean) if kind == "poisson" else mean
    if sd <= 1e-15 * abs(mean):
        return _empirical([mean])
    if kind in ("gamma", "lognormal") and sd > 1e6 * mean:
        raise InputError(f"the {kind} distribution's sd is over a million times its mean.")
    families: dict[str, type[Distribution]] = {"normal": Normal, "poisson": Poisson, "lognormal": Lognormal}
    return families.get(kind, Gamma)(mean, sd)


def _finite(kind: str, name: str, value: Any) -> float:
    try:
        if abs(number := float(value)) < 1e100:
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"the {kind} distribution's {name} must be a finite number, not {value}.")


def _empirical(values: Sequence[float]) -> Empirical:
    if not values:
        raise InputError("the empirical distribution needs at least one value.")
    mean = math.fsum(values) / len(values)
    return Empirical(mean, math.sqrt(math.fsum((v - mean) ** 2 for v in values) / len(values)), tuple(sorted(values)))


def luck(seed: int, name: str, replication: int, round: int) -> float:
    """A uniform number strictly between 0 and 1 that depends on these four alone.

    It is a hash, so there is no stream to carry: variants meet the same luck, a new parameter moves no other, and a run
    resumes at any round in any process.
    """
    digest = blake2b(f"{seed:d} {replication:d} {round:d} {name}".encode(), digest_size=8).digest()
    return ((int.from_bytes(digest) >> 12) + 0.5) / 2**52


def draw(chance: Distribution, seed: int, name: str, replication: int, round: int) -> float:
    """The value that the parameter `name` takes in a round."""
    return chance.quantile(luck(seed, name, replication, round))
