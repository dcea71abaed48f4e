"""Time averages over a window of each run."""

from __future__ import annotations

import math

import numpy as np

from montesim.engines import runs
from montesim.engines.runs import Array, Engine, Outcome, Request
from montesim.estimates.experiment import Experiment, counted
from montesim.estimates.intervals import FEW, Mean, Ratio, bounded, size_range
from montesim.model.ranges import Range, value_range
from montesim.questions import Key, Question
from montesim.results import Estimate

_SELDOM = 10


class Window:
    """The totals of one span of time, over all runs."""

    def __init__(self, question: Question, length: float, repeats: bool) -> None:
        self.length = length
        self.repeats = repeats  # every run is the same, so one that shows nothing proves it
        self.limits = {name: value_range(each, question.plant) for name, each in question.rewards.items()}
        self.columns = {name: runs.REWARDS + index for index, name in enumerate(question.rewards)}
        self.limits["failure_frequency"], self.columns["failure_frequency"] = (0.0, math.inf), runs.FAILURES
        self.means = {name: Mean() for name in self.columns}
        self.spells = Ratio()

    def add(self, totals: Array) -> None:
        for name, column in self.columns.items():
            self.means[name].add(totals[:, column] / self.length)
        if "unavailability" in self.columns:
            self.spells.add(totals[:, self.columns["unavailability"]], totals[:, runs.OUTAGES])

    def interval(self, name: str, alpha: float) -> Range:
        mean, (least, most) = self.means[name], self.limits[name]
        if self.repeats and not mean.varied:
            return mean.value, mean.value
        if mean.sparse:
            low, high = mean.by_hits(
                (least, most), alpha, 1 / self.length if name == "failure_frequency" else None
            )
        else:
            low, high = mean.by_spread(alpha)
        return min(max(low, least), mean.value), max(min(high, most), mean.value)

    def estimate(self, name: str, alpha: float) -> Estimate:
        if name == "mean_down_time":
            return self._down_time(alpha)
        mean, (low, high), note = self.means[name], self.interval(name, alpha), None
        if mean.sparse and low != high:
            seen = f"only {mean.varied}" if mean.varied else "none"
            what = (
                "saw a failure"
                if name == "failure_frequency" and not mean.usual
                else f"departed from {mean.usual:g}"
            )
            note = f"Too few events: {seen} of {counted(mean.runs, 'run')} {what}. The interval is a bound."
        return bounded(mean.value, low, high, note)

    def _down_time(self, alpha: float) -> Estimate:
        spells = self.spells
        if not spells.hits:
            seen = (
                "the plant was down, but no spell began" if spells.sums[1, 0] else "the plant was never down"
            )
            return Estimate(None, note=f"Unknown: {seen} in the time measured.")
        if spells.hits < min(FEW, spells.runs / 2):
            note = f"Too few events: only {counted(spells.hits, 'run')} went down. The interval is rough."
            return bounded(spells.value, *size_range(spells.value, spells.hits, alpha), note)
        low, high = spells.by_spread(alpha)
        return bounded(
            spells.value, max(low, 0.0), high, "One run gives no interval." if spells.runs == 1 else None
        )


class Averages(Experiment):
    number = 0
    window: Window

    def __init__(self, question: Question, engine: Engine) -> None:
        super().__init__(question, engine, [name for name in question.measures if name != "mtsf"])

    def estimate(self, key: Key, alpha: float) -> Estimate:
        return self.window.estimate(str(key), alpha)

    def is_final(self, key: Key) -> bool:
        return self.window.repeats and key == "mean_down_time" and not self.window.spells.hits

    def seldom_seen(self) -> list[str]:
        plant = self.engine.plant
        lives = zip(plant.transitions, self.fired, strict=True)
        seldom = [each for each, fired in lives if each.kind == "failure" and fired < _SELDOM]
        return [
            str(each) for each in seldom if each.after and not each.after.never and not plant.deterministic
        ]


class OverHorizon(Averages):
    """Each run goes from the start state to the horizon."""

    def restart(self) -> None:
        super().restart()
        assert self.question.horizon
        self.window = Window(self.question, self.question.horizon, self.engine.plant.deterministic)

    def request(self, count: int, rng: np.random.Generator) -> Request:
        return runs.new_request([self.window.length], count)

    def tally(self, outcome: Outcome) -> None:
        self.window.add(outcome.totals[:, 0])
