"""Transient probabilities by uniformization."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from analytic.chains import Array
from analytic.stepping import by_doubling, doubling_pays


def uniformize(rates: sparse.csr_array, start: Array, time: float) -> tuple[Array, Array]:
    """p(t) and its integral over [0, t].

    With L the fastest rate of leaving and P = I + Q / L, p(t) is the sum over k of
    Poisson(k; Lt) p(0) P^k. No term is negative, so small probabilities keep their digits.
    """
    leaving = rates.sum(axis=1)
    fastest = float(leaving.max())
    if not fastest * time:
        return start, start * time
    jump = sparse.csr_array((rates + sparse.diags_array(fastest - leaving)).T / fastest)

    def advance(now: Array, span: float) -> tuple[Array, Array]:
        weights = _poisson(fastest * span)
        beyond = np.append(np.cumsum(weights[:0:-1])[::-1], 0.0) / fastest
        term = now.T
        later, spent = np.zeros_like(term), np.zeros_like(term)
        for weight, stay in zip(weights, beyond, strict=True):
            later += weight * term
            spent += stay * term
            term = jump @ term
        return later.T, spent.T

    if fastest * time > 1 and doubling_pays(rates, fastest * time):
        count = 2 ** math.ceil(math.log2(fastest * time))
        return by_doubling(lambda now: advance(now, time / count), count, start)
    return advance(start, time)


def _poisson(mean: float) -> Array:
    """Poisson probabilities until the tail is under 1e-30, built from the mode so that none overflows."""
    mode = int(mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + 12 * math.sqrt(mean) + 40))
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    weights = np.concatenate([below, [1.0], above])
    return weights / weights.sum()
