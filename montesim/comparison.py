"""Holding a simulation against the solved chain."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from montesim.model.loading import Model
from montesim.questions import Key, Time, ask
from montesim.results import Estimate, Result, Shown, entries, is_infinite, label, relative_error
from montesim.simulation import Interrupted, Simulation
from montesim.solution import answer

if TYPE_CHECKING:
    import pandas as pd

AGREE, DISAGREE, INCONCLUSIVE = "agree", "disagree", "inconclusive"
# Shared among the rows. It is half of the 1 in 1,000 promised, because the intervals are approximate.
FALSE_ALARM = 5e-4
TOO_WIDE = 0.05  # a wider interval could hide an error that matters
_ROUNDING = 1e-10


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """`verdict` is "agree", "disagree" or "inconclusive". `verdicts` has one for each row of `table`."""

    verdict: str
    simulated: Result
    solved: Result
    verdicts: Mapping[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each measure, and for each point of the curves."""
        import pandas as pd

        frame = pd.DataFrame(self._rows()).set_index("measure")
        return frame.astype(dict.fromkeys(("simulated", "low", "high", "solved"), float))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        rows = [
            {name: value for name, value in row.items() if value or name != "note"} for row in self._rows()
        ]
        sides = {"simulated": self.simulated.to_dict(), "solved": self.solved.to_dict()}
        return {"verdict": self.verdict, **sides, "rows": rows}

    def _rows(self) -> list[dict[str, Any]]:
        solved = entries(self.solved)
        return [
            {
                "measure": label(key),
                "simulated": found.value,
                "low": found.low,
                "high": found.high,
                "solved": solved[key].value,
                "verdict": self.verdicts[label(key)],
                "note": " ".join(filter(None, (found.note, solved[key].note))) or None,
            }
            for key, found in entries(self.simulated).items()
        ]

    def __rich__(self) -> Any:
        from montesim.presentation.tables import comparison_view

        return comparison_view(self)


def compare(
    model: Model,
    *,
    horizon: Time | None = None,
    at: Iterable[Time] | Time = (),
    measures: Iterable[str] | str | None = None,
    precision: float | str | None = None,
    runs: int | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    engine: str = "fast",
    progress: bool = False,
) -> Comparison:
    """Simulate the plant, solve it, and say whether the two agree. The options are those of `simulate`.

    Over all rows together, a right model is called wrong at most once in 1,000 runs. A model with
    times that are not exponential is solved only approximately, so its verdict is "inconclusive".
    """
    question = ask(model, horizon, at, measures)
    simulation = Simulation(question, precision, runs, max_seconds, seed, workers, engine)
    solved = answer(question)
    finished = simulation.run(progress)
    comparison = judge(simulation, solved)
    if not finished:
        raise Interrupted(comparison)
    return comparison


def judge(simulation: Simulation, solved: Result) -> Comparison:
    simulated, truths = simulation.result(), entries(solved)
    wide, doubted = simulation.estimates(FALSE_ALARM / len(truths)), simulation.doubted()

    def verdict(key: Key, found: Estimate) -> str:
        if not solved.exact or key in doubted:
            return INCONCLUSIVE
        return _verdict(found, wide[key], truths[key], simulation.question.is_share(key))

    verdicts = {label(key): verdict(key, found) for key, found in entries(simulated).items()}
    worst = next(each for each in (DISAGREE, INCONCLUSIVE, AGREE) if each in verdicts.values())
    return Comparison(worst, simulated, solved, verdicts)


def _verdict(found: Estimate, wide: Estimate, truth: Estimate, is_share: bool) -> str:
    if truth.value is None:
        return AGREE if found.value is None and found.low is None else INCONCLUSIVE
    if is_infinite(found):
        return DISAGREE
    slack = _ROUNDING * abs(truth.value)
    low, high = -math.inf if wide.low is None else wide.low, math.inf if wide.high is None else wide.high
    if not low - slack <= truth.value <= high + slack:
        return DISAGREE
    # A thing that cannot happen, and did not, has no relative error to judge by.
    return (
        AGREE if found.value == truth.value or relative_error(found, is_share) <= TOO_WIDE else INCONCLUSIVE
    )
