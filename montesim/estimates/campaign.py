"""Running experiments in rounds of blocks, on several threads.

A block's size and random numbers depend only on the seed and on earlier rounds, and blocks are
tallied in order. So the number of threads never changes a result.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent import futures
from functools import partial
from itertools import count, zip_longest
from typing import Any, NamedTuple

import numpy as np

from montesim.engines.runs import Outcome
from montesim.estimates.experiment import Experiment
from montesim.estimates.stopping import FIRST_RUNS, Goal

_BLOCKS_A_SECOND = 40
_MOST_RUNS_IN_BLOCK = 16_384
_PILOT = 2**32 - 1  # stands where a stage's number would


class _Block(NamedTuple):
    experiment: Experiment
    number: int
    runs: int


class _OutOfTime(Exception):
    pass


class Campaign:
    def __init__(self, experiments: list[Experiment], goal: Goal, seed: int, workers: int) -> None:
        self.experiments, self.goal, self.seed, self.workers = experiments, goal, seed, workers
        self.seconds = 0.0
        self.stopped = False  # by the time limit or by Ctrl-C
        self._stop = np.zeros(1, np.uint8)
        self._wanted: dict[Experiment, int] = {}

    def run(self, report: Callable[[float], None]) -> None:
        """`report` is told, again and again, what share of the work is done."""
        self._began, self._report = time.perf_counter(), report
        self.stopped = True
        with futures.ThreadPoolExecutor(self.workers) as pool:
            try:
                self._run_rounds(pool)
                self.stopped = False
            except _OutOfTime:
                pass
            finally:
                self._stop[0] = 1
                self.seconds = time.perf_counter() - self._began

    def _run_rounds(self, pool: futures.Executor) -> None:
        # Even a pilot goes to a thread: only an idle main thread can hear Ctrl-C.
        for experiment in self.experiments:
            self._wait(pool.submit(experiment.prepare, self._rng(experiment, _PILOT, 0), self._stop))
        for number in count():
            self._wanted = {experiment: self.goal.wanted(experiment) for experiment in self.experiments}
            busy = [experiment for experiment, wanted in self._wanted.items() if wanted > experiment.runs]
            if not busy:
                return
            turns = zip_longest(*(self._blocks(experiment, number) for experiment in busy))
            self._run_blocks(pool, (block for turn in turns for block in turn if block))
            for experiment in busy:
                experiment.review(self.goal.affordable(experiment))

    def _blocks(self, experiment: Experiment, round_number: int) -> Iterator[_Block]:
        """Rounds grow at one rate for all experiments, so that a time limit leaves none far behind."""
        more, size = self._wanted[experiment] - experiment.runs, 1
        if experiment.runs:
            size = int(experiment.engine.pace / _BLOCKS_A_SECOND / experiment.effort_per_run)
            size = min(max(size, 1), _MOST_RUNS_IN_BLOCK)
            more = min(more, 15 * experiment.runs, size * FIRST_RUNS * 2 ** min(round_number // 2, 7))
        # A short round is cut finer, to keep the threads busy.
        finer = min(math.ceil(FIRST_RUNS * more / size), more, FIRST_RUNS)
        first, blocks = experiment.blocks, max(math.ceil(more / size), finer)
        experiment.blocks += blocks
        return (_Block(experiment, first + index, (more + index) // blocks) for index in range(blocks))

    def _run_blocks(self, pool: futures.Executor, blocks: Iterator[_Block]) -> None:
        under_way: deque[tuple[Experiment, futures.Future[Outcome]]] = deque()
        block = next(blocks, None)
        while block or under_way:
            if block and len(under_way) <= 2 * self.workers:
                under_way.append((block.experiment, pool.submit(partial(self._run_block, block))))
                block = next(blocks, None)
            else:
                experiment, future = under_way.popleft()
                experiment.absorb(self._wait(future))

    def _run_block(self, block: _Block) -> Outcome:
        experiment = block.experiment
        rng = self._rng(experiment, experiment.stage, block.number)
        return experiment.engine.run(experiment.request(block.runs, rng)._replace(stop=self._stop), rng)

    def _rng(self, experiment: Experiment, stage: int, block: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(experiment.number, stage, block))
        return np.random.Generator(np.random.SFC64(sequence))

    def _wait(self, future: futures.Future[Any]) -> Any:
        while True:
            spent = (time.perf_counter() - self._began) / (self.goal.max_seconds or math.inf)
            self._report(min(1.0, max(spent, self._share_done())))
            if spent >= 1:
                raise _OutOfTime
            if futures.wait([future], timeout=0.05).done:
                return future.result()

    def _share_done(self) -> float:
        costs = [
            (each.effort_per_run, each.runs, wanted) for each, wanted in self._wanted.items() if each.runs
        ]
        whole = sum(cost * max(done, wanted) for cost, done, wanted in costs)
        return sum(cost * done for cost, done, _ in costs) / whole if whole else 0.0
