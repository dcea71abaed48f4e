"""The stationary vector by elimination without subtraction (Grassmann, Taksar and Heyman)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from analytic.chains import Array, ChainError

MAX_STATES = 10_000
_PANEL = 64


def stationary(rates: sparse.csr_array) -> Array:
    """The stationary vector of an irreducible chain, given its off-diagonal rates.

    States are removed last first, and the paths through each are added to the rates that remain.
    The pivot is the sum of a row, not the diagonal, so only non-negative numbers are ever added
    and the smallest probability has as many right digits as the largest.
    """
    size = rates.shape[0]
    if size > MAX_STATES:
        raise ChainError(f"elimination takes at most {MAX_STATES:,} states, and this chain has {size:,}.")
    matrix = rates.toarray()
    leaving = np.ones(size)
    for stop in range(size, 1, -_PANEL):
        _remove_panel(matrix, leaving, max(stop - _PANEL, 1), stop)
    weights = np.zeros(size)
    weights[0] = 1.0
    for state in range(1, size):
        inflow = weights[:state] @ matrix[:state, state]
        if inflow > leaving[state]:  # the largest weight stays at 1, so that none overflows
            weights[:state] *= leaving[state] / inflow
            weights[state] = 1.0
        elif inflow:
            weights[state] = inflow / leaving[state]
    return weights / weights.sum()


def _remove_panel(matrix: Array, leaving: Array, first: int, stop: int) -> None:
    """Remove states first to stop - 1, leaving most of the work to one matrix product."""
    linked = matrix[first:stop, :first].any(axis=0) | matrix[:first, first:stop].any(axis=1)
    low = int(np.argmax(linked)) if linked.any() else first
    for state in range(stop - 1, first - 1, -1):
        gone = slice(state + 1, stop)
        row, column = matrix[state, low:state], matrix[low:state, state]
        row += matrix[state, gone] @ matrix[gone, low:state]
        column += matrix[low:state, gone] @ matrix[gone, state]
        leaving[state] = row.sum()
        if leaving[state]:
            row /= leaving[state]
    matrix[low:first, low:first] += matrix[low:first, first:stop] @ matrix[first:stop, low:first]
