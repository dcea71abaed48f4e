"""A plant as arrays.

Copies are numbered through the whole plant, and so are slots: a slot is one state of one component.
Clocks are numbered by transition and then by copy, the order in which they fire if they end together.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from montesim.engines.fast.compiling import record
from montesim.engines.fast.formulas import OR, Graph, GraphBuilder
from montesim.engines.runs import most_firings_at_once, tie_slack
from montesim.model.expressions import Count, Expression
from montesim.model.plant import Plant, Transition

NONE = -1
RECENT = 1024

TRANSITION = record(
    priority="f8",
    rate="f8",  # NONE unless it is memoryless
    guard="i4",  # the node that gives its pace if it is timed, or else whether it is enabled
    first_copy="i4",
    end_copy="i4",
    clock_base="i4",  # plus a copy gives that copy's clock
    speed_base="i4",  # plus a slot gives its place in `speeds`
    first_branch="i4",
    end_branch="i4",
    first_move="i4",
    end_move="i4",
    timed="u1",
)
BRANCH = record(chance="f8", slot="i4")
MOVE = record(first_copy="i4", end_copy="i4", speed_base="i4", slot="i4", count="i4")
COPY = record(slot="i4", start="i4", first_timed="i4", end_timed="i4")
CREW = record(size="i4", first="i4", end="i4", preempt="u1", touched="u1")
CLOCK = record(
    due="f8",
    work="f8",  # what was left when it last changed speed; NONE until it first runs
    speed="f8",
    ready="f8",  # its speed if it has a crew member, or needs none
    slack="f8",
    transition="i4",
    copy="i4",
    crew="i4",
    restart="u1",
    held="u1",  # its copy is in the `from` states
    served="u1",
    dropped="u1",  # since it was last timed
    touched="u1",
)
STATUS = record(
    touched="i8",  # how many clocks are
    firings="i8",
    most_at_once="i8",
    any_enabled="i4",  # a node
    culprit="i4",  # the transition whose guard has no value
)


class World(NamedTuple):
    """The plant and its present state."""

    graph: Graph
    transitions: Any
    timed: Any  # numbers of the timed transitions
    immediate: Any
    speeds: Any  # of a transition's clock in each slot; NONE outside its `from` states
    branches: Any
    moves: Any
    copies: Any
    clocks: Any
    crews: Any
    queue: Any  # each crew's jobs, by priority and then arrival
    touched: Any  # clocks whose speed may have changed
    outputs: Any  # the nodes of `up`, `failed` and each reward
    recent: Any  # the latest transitions to fire, in a ring
    status: Any


def fresh_copy(arrays: Any) -> Any:
    if isinstance(arrays, tuple):
        return type(arrays)(*map(fresh_copy, arrays))
    return arrays.copy()


def slots(plant: Plant) -> list[tuple[str, str]]:
    return [(component.name, state) for component in plant.components for state in component.states]


def lay_out(plant: Plant, rewards: Sequence[Expression]) -> World:
    return _Builder(plant).world(rewards)


class _Builder:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.slots = {slot: number for number, slot in enumerate(slots(plant))}
        self.graph = GraphBuilder(list(self.slots))
        self.components = {component.name: component for component in plant.components}
        ends = accumulate(component.count for component in plant.components)
        self.copies = {
            each.name: range(end - each.count, end) for each, end in zip(plant.components, ends, strict=True)
        }
        self.speeds: list[float] = []
        self.branches: list[tuple[Any, ...]] = []
        self.moves: list[tuple[Any, ...]] = []
        self.clocks: list[tuple[Any, ...]] = []

    def world(self, rewards: Sequence[Expression]) -> World:
        plant = self.plant
        transitions = np.array([self._transition(*each) for each in enumerate(plant.transitions)], TRANSITION)
        timed, immediate = (np.flatnonzero(transitions["timed"] == flag).astype(np.uint32) for flag in (1, 0))
        any_enabled = self.graph.operation(OR, transitions["guard"][immediate].tolist())
        outputs = [self.graph.add(expression) for expression in (plant.up, plant.failed, *rewards)]
        clocks = np.array(self.clocks, CLOCK)
        crews, jobs = [], 0
        for number, crew in enumerate(plant.crews):
            crews.append((crew.size, jobs, jobs, crew.preempt, False))
            jobs += int((clocks["crew"] == number).sum())
        return World(
            self.graph.graph(),
            transitions,
            timed,
            immediate,
            np.array(self.speeds, float),
            np.array(self.branches, BRANCH),
            np.array(self.moves, MOVE),
            self._copies(),
            clocks,
            np.array(crews, CREW),
            np.full(jobs, NONE, np.int32),
            np.zeros(len(clocks), np.uint32),
            np.array(outputs, np.uint32),
            np.full(RECENT, NONE, np.int32),
            np.array([(0, 0, most_firings_at_once(plant), any_enabled, NONE)], STATUS),
        )

    def _copies(self) -> Any:
        rows, end = [], 0
        for component in self.plant.components:
            first, end = end, end + sum(bool(each.after) for each in component.transitions)
            rows += [(NONE, self.slots[component.name, state], first, end) for state in component.start]
        return np.array(rows, COPY)

    def _speed_base(self, component: str, sources: Iterable[tuple[str, float]]) -> int:
        states, speeds = self.components[component].states, dict(sources)
        base = len(self.speeds) - self.slots[component, states[0]]
        self.speeds += [speeds.get(state, NONE) for state in states]
        return base

    def _guard(self, number: int, transition: Transition) -> int:
        graph, when = self.graph, self.graph.add(transition.when)
        if transition.after:
            pace = graph.only_if(when, graph.add(transition.speed))
            graph.paced.append((pace, number))
            return pace
        counts = [graph.add(Count(transition.component, state)) for state in transition.source_states]
        return graph.only_if(graph.operation(OR, counts) if counts[1:] else counts[0], when)

    def _transition(self, number: int, transition: Transition) -> tuple[Any, ...]:
        name, after, copies = transition.component, transition.after, self.copies[transition.component]
        clock_base, first_branch, first_move = (
            len(self.clocks) - copies.start,
            len(self.branches),
            len(self.moves),
        )
        if after:
            crew = self.plant.crews.index(transition.crew) if transition.crew else NONE
            idle = (np.inf, NONE, 0, 0, tie_slack(after))
            self.clocks += [(*idle, number, copy, crew, transition.restart, 0, 0, 0, 0) for copy in copies]
        self.branches += [(chance, self.slots[name, state]) for state, chance in transition.targets]
        for move in transition.also:
            others, base = (
                self.copies[move.component],
                self._speed_base(move.component, ((s, 1) for s in move.sources)),
            )
            self.moves.append(
                (others.start, others.stop, base, self.slots[move.component, move.target], move.count)
            )
        return (
            *(transition.priority, 1 / after.mean if after and after.memoryless else NONE),
            *(self._guard(number, transition), copies.start, copies.stop),
            *(clock_base, self._speed_base(name, transition.sources)),
            *(first_branch, len(self.branches), first_move, len(self.moves), bool(after)),
        )
