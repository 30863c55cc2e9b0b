"""Quantiles of a mixture of normal distributions."""

from collections.abc import Sequence
from math import erfc, exp, pi, sqrt
from statistics import NormalDist

_MAX_STEPS = 200
_STANDARD = NormalDist()


def mixture_quantile(q: float, parts: Sequence[tuple[float, float, float]]) -> float:
    """`parts` are weight, mean and standard deviation. Newton's method, kept inside a bracket."""
    if not 0 < q < 1:
        raise ValueError(f"a quantile must be between 0 and 1, not {q}")
    z = _STANDARD.inv_cdf(q)
    own = [mean + z * sigma for _, mean, sigma in parts]
    low, high = min(own), max(own)
    value = min(max(sum(part[0] * each for part, each in zip(parts, own, strict=True)), low), high)
    for _ in range(_MAX_STEPS):
        if low == high:
            break
        excess, density = -q, 0.0
        for weight, mean, sigma in parts:
            u = (value - mean) / sigma
            excess += weight * erfc(-u / sqrt(2)) / 2
            density += weight * exp(-u * u / 2) / (sigma * sqrt(2 * pi))
        if abs(excess) < 1e-11:
            break
        low, high = (low, value) if excess > 0 else (value, high)
        step = value - excess / density if density > 0 else low
        value = step if low < step < high else (low + high) / 2
    return value
