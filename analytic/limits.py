"""Long-run probabilities and mean first-passage times."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph

from analytic.chains import Array, read_rates, read_start, read_states
from analytic.elimination import stationary


def long_run(generator: Any, start: ArrayLike = 0) -> Array:
    """The limit of p(t) = p(0) exp(Qt).

    The start matters only if the chain has several closed classes, such as absorbing states:
    each then gets the probability of ending in it.
    """
    rates = read_rates(generator)
    initial = read_start(start, rates.shape[0])
    classes, passing = _classify(rates, initial)
    chances = _absorb(rates, initial, passing, classes)[0] if len(classes) > 1 else [1.0]
    limit = np.zeros_like(initial)
    for members, chance in zip(classes, chances, strict=True):
        limit[members] = chance * stationary(rates[members][:, members])
    return limit


def mean_time_to(generator: Any, targets: ArrayLike, start: ArrayLike = 0) -> float:
    """The mean time until the chain is first in one of `targets`, given as indices or as a mask.

    It is zero from a target, and infinite if the chain may never get there.
    """
    rates = read_rates(generator)
    initial, is_target = read_start(start, rates.shape[0]), read_states(targets, rates.shape[0])
    rates = sparse.csr_array(sparse.diags_array((~is_target).astype(float)) @ rates)
    rates.eliminate_zeros()
    classes, passing = _classify(rates, initial)
    if not all(is_target[members[0]] for members in classes):
        return np.inf
    return _absorb(rates, initial, passing, [np.concatenate(classes)])[1]


def _classify(rates: sparse.csr_array, initial: Array) -> tuple[list[NDArray[np.intp]], NDArray[np.intp]]:
    """Among the states that can be reached: the closed classes, and the rest."""
    steps = csgraph.dijkstra(rates, indices=np.flatnonzero(initial), unweighted=True, min_only=True)
    reached = np.isfinite(steps)
    _, labels = csgraph.connected_components(rates, connection="strong")
    sources, targets = (labels[ends] for ends in rates.nonzero())
    leaky = np.isin(labels, sources[sources != targets])
    classes = [np.flatnonzero(labels == label) for label in np.unique(labels[reached & ~leaky])]
    return classes, np.flatnonzero(reached & leaky)


def _absorb(
    rates: sparse.csr_array, initial: Array, passing: NDArray[np.intp], ends: list[NDArray[np.intp]]
) -> tuple[Array, float]:
    """The chance of finishing in each of `ends`, and the mean time until then.

    An extra state takes in everything that finishes and starts it again at rate 1. The stationary
    weight of a state, over that of the extra one, is then the mean time spent in it on one passage.
    """
    leaving = rates[passing]
    exits = np.column_stack([leaving[:, members].sum(axis=1) for members in ends])
    chances = np.array([initial[members].sum() for members in ends])
    if not passing.size:
        return chances, 0.0
    finish, restart = (
        sparse.csr_array(exits.sum(axis=1)[:, None]),
        sparse.csr_array(initial[passing][None, :]),
    )
    weights = stationary(sparse.block_array([[leaving[:, passing], finish], [restart, None]], format="csr"))
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return chances + weights[:-1] @ exits / weights[-1], float(weights[:-1].sum() / weights[-1])
