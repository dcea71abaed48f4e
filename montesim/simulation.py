"""Simulating a plant."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterable
from typing import TYPE_CHECKING

from montesim.engines.processes.hooks import Process
from montesim.engines.runs import Engine
from montesim.estimates.averages import OverHorizon
from montesim.estimates.campaign import Campaign
from montesim.estimates.curves import Curves
from montesim.estimates.experiment import Experiment
from montesim.estimates.first_failure import FirstFailure
from montesim.estimates.intervals import ALPHA
from montesim.estimates.long_run import LongRun, with_dead_ends_watched
from montesim.estimates.stopping import read_goal, whole_number
from montesim.model.errors import ModelError, Place, require_known
from montesim.model.loading import Model
from montesim.presentation.progress import progress_bar
from montesim.questions import Key, Question, Time, ask
from montesim.results import Estimate, Result, new_result

if TYPE_CHECKING:
    from montesim.comparison import Comparison

_MOST_WORKERS = 256


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `simulate` or `compare`. `result` is what the finished runs give."""

    def __init__(self, result: Result | Comparison) -> None:
        super().__init__()
        self.result = result


def simulate(
    model: Model,
    *,
    horizon: Time | None = None,
    at: Iterable[Time] | Time = (),
    measures: Iterable[str] | str | None = None,
    breakdown: bool = False,
    target: float | str | None = None,
    precision: float | str | None = None,
    runs: int | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    engine: str = "fast",
    processes: Iterable[Process] = (),
    progress: bool = False,
) -> Result:
    """Estimate the plant's measures, each with a 95% interval: in the long run, or over [0, `horizon`].

    `at` adds point availability and reliability at those times; `breakdown`, the figures of each piece
    of equipment and each crew; and `target`, the chance that a period's availability falls below it.

    It stops when each interval's relative half-width is `precision`, or after `runs` runs, or after
    `max_seconds`; with none of these, within a few seconds. `workers` never changes the result.

    `engine` is "fast" or "simpy". On SimPy, each of `processes` is called with a `RunningPlant` at the
    start of every run, and is then a SimPy process.
    """
    question = ask(model, horizon, at, measures, breakdown, target)
    simulation = Simulation(question, precision, runs, max_seconds, seed, workers, engine, tuple(processes))
    if not simulation.run(progress):
        raise Interrupted(simulation.result())
    return simulation.result()


def choose_seed(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else whole_number(seed, "seed", 0)


class Simulation:
    def __init__(
        self,
        question: Question,
        precision: float | str | None,
        runs: int | None,
        max_seconds: float | None,
        seed: int | None,
        workers: int | None,
        engine: str,
        processes: tuple[Process, ...] = (),
    ) -> None:
        require_known(str(engine), ("fast", "simpy"), "engine", Place("engine"))
        if processes and engine != "simpy":
            raise ModelError(Place("processes"), "they need SimPy. Add engine='simpy'.")
        self.question, self.engine_name, self.processes = question, engine, processes
        self.goal = read_goal(precision, runs, max_seconds)
        self.seed = choose_seed(seed)
        self.workers = min(
            _cores() if workers is None else whole_number(workers, "workers", 1), _MOST_WORKERS
        )
        self.experiments: list[Experiment] = []

    def run(self, progress: bool) -> bool:
        """False if Ctrl-C cut it short."""
        question = self.question
        if not question.horizon and not self.processes:  # a user's process may lead out of any dead end
            question = with_dead_ends_watched(question)
        engine = self._engine(question)
        if set(question.measures) - {"mtsf"}:
            self.experiments.append((OverHorizon if question.horizon else LongRun)(question, engine))
        if "mtsf" in question.measures:
            self.experiments.append(FirstFailure(question, engine))
        if question.times:
            self.experiments.append(Curves(question, engine))
        self.campaign = Campaign(
            self.experiments, self.goal, self.seed, self.workers if engine.parallel else 1
        )
        try:
            with progress_bar("Simulating", progress) as report:
                self.campaign.run(report)
        except KeyboardInterrupt:
            return False
        return True

    def _engine(self, question: Question) -> Engine:
        plant, rewards = question.plant, list(question.rewards.values())
        if self.engine_name == "simpy":
            from montesim.engines.processes.engine import SimpyEngine

            return SimpyEngine(plant, rewards, self.processes)
        from montesim.engines.fast.engine import FastEngine

        return FastEngine(plant, rewards)

    def estimates(self, alpha: float) -> dict[Key, Estimate]:
        return {
            key: self.goal.judged(experiment, key, estimate, self.campaign.stopped)
            for experiment in self.experiments
            for key, estimate in experiment.estimates(alpha).items()
        }

    def experiment_for(self, key: Key) -> Experiment:
        return next(experiment for experiment in self.experiments if key in experiment.keys)

    def result(self) -> Result:
        first, notes = self.experiments[0], []
        missed = (
            each for experiment in self.experiments if experiment.runs for each in experiment.seldom_seen()
        )
        if seldom := list(dict.fromkeys(map(str, missed))):
            names = "; ".join(seldom[:3]) + (f"; and {len(seldom) - 3} more" if seldom[3:] else "")
            notes.append(
                f"These events were seen too seldom, so the intervals may miss their effect: {names}."
            )
        if self.campaign.stopped:
            notes.append("It was stopped early. These are the estimates from the runs that had finished.")
        return new_result(
            self.question,
            self.estimates(ALPHA),
            method="independent runs" + (", each after a warm-up" if isinstance(first, LongRun) else ""),
            spread=first.spread.estimates() if isinstance(first, OverHorizon) else {},
            target=self.question.target,
            notes=tuple(notes),
            engine=self.engine_name,
            seed=self.seed,
            runs=first.runs,
            events=sum(experiment.events for experiment in self.experiments),
            seconds=self.campaign.seconds,
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
