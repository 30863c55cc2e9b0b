"""Elliott's recursive filters and the EM step, in the part of Python that numba compiles.

The model is written in moves, which keeps the sums small: with x = y - origin and d = y' - y,

    d = pull(s) x + drift(s) + sqrt(variance(s)) z,    so alpha = 1 + pull and gamma = drift - pull origin.

For each statistic S (a state's occupation O, its sums T, its jumps J) the filter carries
E[S 1{next state = j} | the observations so far]. Their sum over j is what forward-backward smoothing
would give, with no history kept. Each step is normalised, which stands in for the change of measure.

All of it is in one file because numba's cache watches only the file of the function it compiled.
"""

from math import exp, isnan, sqrt

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

LAST, ORIGIN, MOVES, WARM_UP_SUM = range(4)  # `head`
BATCH, KEEP, PRIOR, WARM_UP = range(4)  # `settings`
PULL, DRIFT, VARIANCE, NEXT, NOW, TRANSITION = range(6)  # rows of `model`; a column is a state
OCCUPATION, X, D, XX, XD, DD, JUMPS = range(7)  # `sums[next state, state, statistic]`

MIN_VARIANCE = 1e-100
MIN_PULL = 1e-3  # keeps the level finite on a series that does not revert
_MAX_PULL = 0.999
SPREAD = 3.0  # the most volatile state starts this many times as volatile as the calmest, and stays so
LEAVE_CALM, LEAVE_OTHER = 0.01, 0.05
_MIN_TRANSITION = 1e-6
_CLIP_SIGMAS = 10.0  # one bad print must not make the stressed state so wide that it never fits again
# A long memory is grown into, or sums made under the first guesses would hold the estimates back.
_FIRST_MEMORY, _MEMORY_SHARE = 1_000.0, 0.15
# What the priors are worth, in observations.
_VARIANCE_WEIGHT, _DRIFT_WEIGHT, _TRANSITION_WEIGHT = 2.0, 50.0, 100.0
_PULL_PRECISION = 400.0  # a prior on the pull of 0 give or take 0.05


def advance(ys: Array, out: Array, head: Array, settings: Array, model: Array, sums: Array) -> None:
    """Take in `ys`, and write the probability of the last state after each to `out`."""
    n = model.shape[1]
    weight, carried = np.empty(n), np.empty_like(sums)
    flat, flat_carried = sums.reshape(n, -1), carried.reshape(n, -1)
    for t in range(len(ys)):
        y, last = ys[t], head[LAST]
        if isnan(y):
            out[t] = model[NOW, n - 1]
            continue
        head[LAST] = y
        if isnan(last):
            head[ORIGIN] = y if settings[WARM_UP] > 0 else 0.0  # given parameters are measured from zero
        elif head[MOVES] < settings[WARM_UP]:
            if y != last:
                warm_up(abs(y - last), head, model)
        else:
            x, d = last - head[ORIGIN], y - last
            nearest = np.inf
            for i in range(n):
                error = d - model[PULL, i] * x - model[DRIFT, i]
                weight[i] = 0.5 * error * error / model[VARIANCE, i]
                nearest = min(nearest, weight[i])
            total = 0.0
            for i in range(n):
                weight[i] = exp(nearest - weight[i]) / sqrt(model[VARIANCE, i])
                total += weight[i] * model[NEXT, i]
            for i in range(n):
                model[NOW, i] = weight[i] * model[NEXT, i] / total
                weight[i] /= total
            for j in range(n):
                chance = 0.0
                for k in range(flat.shape[1]):
                    flat_carried[j, k] = 0.0
                for i in range(n):
                    chance += model[NOW, i] * model[TRANSITION + i, j]
                    factor = weight[i] * model[TRANSITION + i, j]
                    for k in range(flat.shape[1]):
                        flat_carried[j, k] += factor * flat[i, k]
                model[NEXT, j] = chance
            for j in range(n):
                for k in range(flat.shape[1]):
                    flat[j, k] = flat_carried[j, k]
            # A repeated quote is filtered but not learnt: a state would shrink on to it, with no variance.
            if d != 0.0 and settings[BATCH] > 0:
                if settings[PRIOR] > 0:
                    bound = _CLIP_SIGMAS * sqrt(model[VARIANCE, n - 1])
                    d = min(max(d, -bound), bound)
                    x = within_reach(x, _CLIP_SIGMAS * bound, sums)
                for j in range(n):
                    for i in range(n):
                        share = model[NOW, i] * model[TRANSITION + i, j]
                        sums[j, i, OCCUPATION] += share
                        sums[j, i, X] += share * x
                        sums[j, i, D] += share * d
                        sums[j, i, XX] += share * x * x
                        sums[j, i, XD] += share * x * d
                        sums[j, i, DD] += share * d * d
                        sums[j, i, JUMPS + j] += share
                head[MOVES] += 1
                if int(head[MOVES] - settings[WARM_UP]) % int(settings[BATCH]) == 0:
                    maximise(settings[PRIOR], model, sums)
                    order_states(settings[PRIOR], model, sums)
                    keep = settings[KEEP]
                    if keep < 1.0:
                        allowed = max(_FIRST_MEMORY, _MEMORY_SHARE * head[MOVES])
                        keep = min(keep, exp(-settings[BATCH] / allowed))
                    for j in range(n):
                        for k in range(flat.shape[1]):
                            flat[j, k] *= keep
        out[t] = model[NOW, n - 1]


def warm_up(size: float, head: Array, model: Array) -> None:
    """Take the scale from the first moves, so that no unit is assumed."""
    n = model.shape[1]
    head[MOVES] += 1
    head[WARM_UP_SUM] += size
    sigma = 1.2533 * head[WARM_UP_SUM] / head[MOVES]  # a normal's, from its mean absolute size
    for i in range(n):
        model[VARIANCE, i] = max(sigma * sigma, MIN_VARIANCE) * SPREAD ** (2 * i / (n - 1))


def within_reach(x: float, margin: float, sums: Array) -> float:
    """Clip a value to near those learnt so far, or the move back from a bad print would set the level."""
    count = total = squares = 0.0
    for j in range(sums.shape[0]):
        for i in range(sums.shape[1]):
            count += sums[j, i, OCCUPATION]
            total += sums[j, i, X]
            squares += sums[j, i, XX]
    if count == 0.0:
        return x
    mean = total / count
    reach = margin + _CLIP_SIGMAS * sqrt(max(squares / count - mean * mean, 0.0))
    return min(max(x, mean - reach), mean + reach)


def maximise(prior: float, model: Array, sums: Array) -> None:
    """The M step: a weighted regression for each state. With `prior` 0 it is plain maximum likelihood."""
    n = model.shape[1]
    totals = np.zeros((n, JUMPS + n))
    count = squares = 0.0
    for i in range(n):
        for j in range(n):
            for k in range(JUMPS + n):
                totals[i, k] += sums[j, i, k]
        count += totals[i, OCCUPATION]
        squares += totals[i, DD]
    for i in range(n):
        o = max(totals[i, OCCUPATION], 1e-12)
        mean_x, mean_d = totals[i, X] / o, totals[i, D] / o
        xx = max(totals[i, XX] - o * mean_x * mean_x, 0.0)
        xd = totals[i, XD] - o * mean_x * mean_d
        dd = totals[i, DD] - o * mean_d * mean_d
        pull = xd / max(xx + prior * _PULL_PRECISION * model[VARIANCE, i], MIN_VARIANCE)
        pull = min(max(pull, -_MAX_PULL), -MIN_PULL)
        drift = mean_d * o / (o + prior * _DRIFT_WEIGHT)
        residual = max(dd - 2 * pull * xd + pull * pull * xx, 0.0) + o * (mean_d - drift) * (mean_d - drift)
        # A state that is not being visited drifts back to where it can be.
        expected = squares / count * SPREAD ** (2 * i / (n - 1) - 1)
        variance = (residual + prior * _VARIANCE_WEIGHT * expected) / (o + prior * _VARIANCE_WEIGHT)
        model[PULL, i] = pull
        model[DRIFT, i] = drift - pull * mean_x
        model[VARIANCE, i] = max(variance, MIN_VARIANCE)
        row = 0.0
        for j in range(n):
            jumps = totals[i, JUMPS + j] + prior * _TRANSITION_WEIGHT * first_transition(i, j, n)
            model[TRANSITION + i, j] = max(jumps, _MIN_TRANSITION * o)
            row += model[TRANSITION + i, j]
        for j in range(n):
            model[TRANSITION + i, j] /= row


def first_transition(i: int, j: int, n: int) -> float:
    """Regimes last: calm for a hundred observations, the others for twenty."""
    leave = LEAVE_CALM if i == 0 else LEAVE_OTHER
    return 1 - leave if i == j else leave / (n - 1)


def order_states(prior: float, model: Array, sums: Array) -> None:
    """Keep the states in order of volatility, and apart, so that the last one always means stress."""
    n = model.shape[1]
    for _ in range(n - 1):
        for a in range(n - 1):
            if model[VARIANCE, a] > model[VARIANCE, a + 1]:
                swap(a, a + 1, model, sums)
    if prior > 0:
        for i in range(1, n):
            model[VARIANCE, i] = max(model[VARIANCE, i], model[VARIANCE, i - 1] * SPREAD ** (2 / (n - 1)))


def swap(a: int, b: int, model: Array, sums: Array) -> None:
    """Exchange the names of two states."""
    n = model.shape[1]
    for row in range(TRANSITION + n):
        model[row, a], model[row, b] = model[row, b], model[row, a]
    for i in range(n):
        one, other = TRANSITION + a, TRANSITION + b
        model[one, i], model[other, i] = model[other, i], model[one, i]
        for k in range(JUMPS + n):
            sums[a, i, k], sums[b, i, k] = sums[b, i, k], sums[a, i, k]
    for j in range(n):
        for k in range(JUMPS + n):
            sums[j, a, k], sums[j, b, k] = sums[j, b, k], sums[j, a, k]
        for i in range(n):
            sums[j, i, JUMPS + a], sums[j, i, JUMPS + b] = sums[j, i, JUMPS + b], sums[j, i, JUMPS + a]
