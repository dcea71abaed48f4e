"""Solving a plant as a Markov chain."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

import analytic
from analytic.chains import Array
from montesim.engines.states.chain import build_chain
from montesim.model.errors import ModelError, Place, require_known
from montesim.model.loading import Model
from montesim.model.scope import Scope
from montesim.questions import Key, Point, Question, Time, ask
from montesim.results import Estimate, Result, infinite, new_result

_METHODS = ("auto", "rk5", "rk4")
_COARSE = 1e-6  # an error in a probability that is worth a note
SAME_MEANS = "These values are for exponential times with the same means, so they are an approximation."


def solve(
    model: Model,
    *,
    horizon: Time | None = None,
    at: Iterable[Time] | Time = (),
    measures: Iterable[str] | str | None = None,
    breakdown: bool = False,
    method: str = "auto",
    step: Time | None = None,
) -> Result:
    """Solve the plant's Markov chain: for the long run, or for averages over [0, `horizon`].

    `at` adds point availability and reliability at those times, and `breakdown` the figures of each piece
    of equipment and each crew. `method` is how the chain is followed
    through time: "auto" (uniformization), "rk5" or "rk4", the last two with a fixed `step` if one is
    given. Times that are not exponential are taken as exponential with the same mean, and `exact` is
    then False.
    """
    question = ask(model, horizon, at, measures, breakdown)
    require_known(str(method), _METHODS, "method", Place("method"))
    size = None if step is None else Scope(question.plant.time_unit).time(step, Place("step"))
    if method == "auto":
        method = "uniformization" if size is None else "rk5"
    return answer(question, method, size)


def answer(question: Question, method: str = "uniformization", step: float | None = None) -> Result:
    solver = _Solver(question, method, step)
    estimates: dict[Key, Estimate] = {name: solver.measure(name) for name in question.measures}
    estimates.update(solver.curves())
    notes = solver.notes()
    if others := question.plant.non_exponential:
        notes.insert(0, f"Not every time is exponential (for one, {others[0]}). {SAME_MEANS}")
    facts = {"states": len(solver.start), "exact": not others, "notes": tuple(notes)}
    return new_result(question, estimates, method="; ".join(solver.used), **facts)


def over_window(question: Question, begin: float, end: float) -> dict[Key, Estimate]:
    """The averages between two times: what a simulation that measures only then should find."""
    solver = _Solver(question, "uniformization", None)
    before, until = solver.follow(solver.rates, [begin, end]).time_spent
    solver.shares = (until - before).clip(0) / (end - begin)
    return {name: solver.measure(name) for name in question.measures if name != "mtsf"}


class _Solver:
    def __init__(self, question: Question, method: str, step: float | None) -> None:
        self.question, self.method, self.step = question, method, step
        self.used: dict[str, None] = {}
        self.step_error: float | None = None
        plant = question.plant
        chain = build_chain(plant)
        size = len(chain.states)
        self.start = np.zeros(size)
        self.start[list(chain.start)] = list(chain.start.values())
        ends = np.array(list(chain.rates), np.int32).reshape(-1, 2).T
        self.rates = sparse.csr_array(
            (list(chain.rates.values()), tuple(ends)), shape=(size, size), dtype=float
        )
        up, failed, *rewards = np.array(
            chain.values([plant.up, plant.failed, *(each.rate for each in question.rewards.values())]), float
        ).T
        self.firings = chain.firings
        self.up, self.failed = up != 0, failed != 0
        self.rewards = dict(zip(question.rewards, rewards, strict=True))

    def follow(self, rates: sparse.csr_array, times: Any) -> analytic.Transient:
        generator = _generator(rates)
        try:
            found = analytic.transient(generator, times, self.start, method=self.method, step=self.step)
        except analytic.ChainError as error:
            raise ModelError(Place("step"), str(error)) from None
        self.used[self.method + (f", step {found.step:.3g}" if found.step else "")] = None
        if self.step:
            exact = analytic.transient(generator, times, self.start).probabilities
            self.step_error = max(self.step_error or 0.0, float(np.abs(found.probabilities - exact).max()))
        return found

    @cached_property
    def shares(self) -> Array:
        """The share of the time that is spent in each state."""
        if horizon := self.question.horizon:
            return self.follow(self.rates, [horizon]).time_spent[0] / horizon
        self.used["elimination (GTH)"] = None
        return analytic.long_run(_generator(self.rates), self.start)

    def _entries(self, states: Any) -> float:
        """How often these states are entered from the others. Starting in one counts as entering it."""
        at_start = self.start[states].sum() / (self.question.horizon or math.inf)
        return float((self.shares * ~states) @ (self.rates @ states.astype(float)) + at_start)

    def measure(self, name: str) -> Estimate:
        if name == "mtsf":
            self.used["elimination (GTH)"] = None
            time = analytic.mean_time_to(_generator(self.rates), self.failed, self.start)
            return Estimate(time) if time < math.inf else infinite("the plant may never fail")
        if name == "failure_frequency":
            return Estimate(self._entries(self.failed))
        if name != "mean_down_time":
            return Estimate(self._mean(self.shares, self.rewards[name]) + self._lumps(name))
        down, spells = float(self.shares[~self.up].sum()), self._entries(~self.up)
        if spells:
            return Estimate(down / spells)
        return (
            infinite("the plant stays down for good")
            if down
            else Estimate(None, note="No spell of down time occurs.")
        )

    def _lumps(self, name: str) -> float:
        lumps, horizon = self.question.rewards[name].lumps, self.question.horizon or math.inf
        return math.fsum(
            lumps[transition] * often * (1 / horizon if state is None else self.shares[state])
            for (state, transition), often in (self.firings.items() if lumps else ())
            if transition in lumps
        )

    @staticmethod
    def _mean(shares: Array, values: Any) -> float:
        # Rounding must not carry a probability past 1.
        return float(np.clip(shares @ values, values.min(), values.max()))

    def curves(self) -> dict[Key, Estimate]:
        times, points = self.question.times, dict[Key, Estimate]()
        until_failure = sparse.csr_array(sparse.diags_array((~self.failed).astype(float)) @ self.rates)
        for curve, rates, good in (
            ("availability", self.rates, self.up),
            ("reliability", until_failure, ~self.failed),
        ):
            for time, chances in zip(
                times, self.follow(rates, times).probabilities if times else (), strict=True
            ):
                points[Point(curve, time)] = Estimate(self._mean(chances, good.astype(float)))
        return points

    def notes(self) -> list[str]:
        if self.method != "uniformization" and not any(name.startswith(self.method) for name in self.used):
            return [f"{self.method} was not needed: only a horizon or a curve is integrated."]
        if self.step_error and self.step_error > _COARSE:
            return [f"The step is too coarse: probabilities are off by up to {self.step_error:.1g}."]
        return []


def _generator(rates: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1)))
