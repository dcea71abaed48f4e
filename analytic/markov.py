"""The solver for a chain whose times are all exponential."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from analytic.answers import Answer
from analytic.chains import Array, Mask
from analytic.limits import limit, passage
from analytic.transients import follow


class Markov:
    """`rates` has no diagonal. `method` and `step` are those of `transient`."""

    def __init__(
        self, rates: sparse.csr_array, start: Array, method: str = "uniformization", step: float | None = None
    ) -> None:
        self.rates, self.start, self.method, self.step = rates, start, method, step
        self.step_error = 0.0  # the most by which a step that was asked for put a probability out

    def long_run(self) -> Answer:
        shares, method = limit(self.rates, self.start)
        return Answer(shares[None], method, len(self.start))

    def passage(self, targets: Mask) -> Answer:
        time, method = passage(self.rates, self.start, targets)
        return Answer(np.array([time]), method, len(self.start))

    def at(self, times: Array) -> Answer:
        return self._follow(times, "probabilities")

    def until(self, times: Array) -> Answer:
        return self._follow(times, "time_spent")

    def _follow(self, times: Array, wanted: str) -> Answer:
        found = follow(self.rates, self.start, times, self.method, self.step)
        if self.step:
            exact = follow(self.rates, self.start, times, "uniformization", None).probabilities
            self.step_error = max(self.step_error, float(np.abs(found.probabilities - exact).max()))
        method = self.method + (f", step {found.step:.3g}" if found.step else "")
        return Answer(getattr(found, wanted)[None], method, len(self.start))
