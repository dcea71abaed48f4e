"""Long-run averages, from independent runs that each forget their start before they are measured."""

from __future__ import annotations

import math

import numpy as np

from montesim.engines import runs
from montesim.engines.runs import Outcome, Request
from montesim.estimates.averages import Averages, Window
from montesim.estimates.memory import memory
from montesim.model.plant import Transition
from montesim.questions import Key
from montesim.results import Estimate, with_note

_FORGETTING = 20  # memories in a warm-up
_PILOT_RUNS = 4
_DRIFT_ALPHA = 1e-4
UNSETTLED = (
    "The plant had not settled in the longest runs tried, so this may not be its long run. Set a horizon."
)


class LongRun(Averages):
    """A run warms up, and is then measured for a fixed length of time.

    The last three quarters of the warm-up are measured apart, to see whether the plant still drifts.
    """

    warm_up = 0.0
    length = 1.0
    _event_rate = 0.0

    def restart(self) -> None:
        super().restart()
        repeats = self.engine.plant.deterministic
        self.window = Window(self.question, self.length, repeats)
        self._early = Window(self.question, 0.75 * self.warm_up, repeats)
        self._passing = False

    def prepare(self, rng: np.random.Generator, stop: runs.Flag) -> None:
        plant = self.engine.plant
        events = max(min(10_000, self.usual_effort // 40), 20 * plant.copies)
        pilot = self.engine.run(
            runs.new_request([runs.FOREVER], _PILOT_RUNS, max_events=events, stop=stop), rng
        )
        reach = float(pilot.cut_at.min())  # infinite if every run came to rest
        self._event_rate = events / reach
        needed = _FORGETTING * memory(plant, self._lasted(pilot))
        self.length = max(4 * needed, reach if reach < math.inf else 0.0) or 1.0
        longest = max(self.usual_effort / 8, events) / (self._event_rate or 1 / runs.FOREVER)
        # Time that hardly moves at all is left for the engine to report.
        if longest < self.length < runs.HOPELESS * longest:
            self.length = longest
            self.doubt = UNSETTLED if needed > 4 * longest else None
        self.warm_up = min(max(needed, self.length / 10), self.length)
        self.restart()

    def _lasted(self, pilot: Outcome) -> dict[Transition, float]:
        """By Little's law, for the clocks that are usually under way."""
        _, started, unfinished = pilot.activity
        time = float(pilot.cut_at.mean())
        seen = zip(self.engine.plant.transitions, started, unfinished, strict=True)
        return {
            each: time * left / begun
            for each, begun, left in seen
            if 2 * left > _PILOT_RUNS and time < math.inf
        }

    def request(self, count: int, rng: np.random.Generator) -> Request:
        marks = [self.warm_up / 4, self.warm_up, self.warm_up + self.length]
        # A plant with fixed times never forgets its phase, so each window begins at a random one.
        offsets = self.warm_up * (rng.random(count) + rng.random(count)) / 2
        return runs.new_request(marks, count, spans=3)._replace(offsets=offsets)

    def tally(self, outcome: Outcome) -> None:
        self._early.add(outcome.totals[:, 1])
        self.window.add(outcome.totals[:, 2])
        self._passing |= self.engine.tracks_passing and bool(outcome.totals[:, 2, -1].any())

    def _drifts(self, name: str) -> bool:
        early, late = (window.interval(name, _DRIFT_ALPHA) for window in (self._early, self.window))
        return early[0] > late[1] or late[0] > early[1]

    def review(self, affordable: float) -> None:
        if not (self._passing or any(map(self._drifts, self.question.rewards))):
            return
        if 4 * self.effort_per_run > affordable or self.length > 1e100:
            self.doubt = UNSETTLED
            return
        self.warm_up *= 8
        self.length = max(self.length, self.warm_up)
        self.restart()

    def estimate(self, key: Key, alpha: float) -> Estimate:
        found = super().estimate(key, alpha)
        return with_note(found, UNSETTLED) if self.doubt or self._passing else found
