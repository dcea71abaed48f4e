"""The machine for a plant whose states fit a table: no rule or guard is left in its inner loop.

Memoryless clocks need no keeping: one draw says when the first of them ends, and another says which.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from montesim.engines.fast.layout import LEFT, NONE
from montesim.engines.fast.sampling import Dice
from montesim.engines.fast.timing import after, forget, joins, set_speed
from montesim.engines.kernels.compiling import inlined, record

# A row's first race is that of all its memoryless clocks. Each other running clock has one to itself.
ROW = record(mean_stay="f8", race="u4", end_race="u4")
RACE = record(total="f8", clock="u4", first_edge="u4", last_edge="u4", speed="f4")
# One way that a firing and the immediate transitions after it can go. `upto` sums the weights in its race.
EDGE = record(
    upto="f8",
    weight="f8",
    target="u4",
    clock="u4",
    first_change="u4",
    end_change="u4",
    first_lump="u4",
    end_lump="u4",
)
CHANGE = record(speed="f8", clock="u4", dropped="u1")


class Table(NamedTuple):
    rows: Any  # row 0 stands before the start
    races: Any
    edges: Any
    changes: Any  # to clocks that are not memoryless
    lumps: Any
    clocks: Any
    readings: Any  # for each row: `up`, `failed` and each reward


def passing_rows(table: Table) -> Any:
    """For each row, whether the plant will in the end leave it for good."""
    firsts = np.append(table.races["first_edge"][table.rows["race"]], len(table.edges)).astype(np.int32)
    targets, size = table.edges["target"].astype(np.int32), len(table.rows)
    sources = np.repeat(np.arange(size, dtype=np.int32), np.diff(firsts))
    graph = sparse.csr_array((np.ones(len(targets)), (sources, targets)), shape=(size, size))
    _, labels = csgraph.connected_components(graph, connection="strong")
    passing = np.isin(labels, labels[sources[labels[sources] != labels[targets]]])
    passing[0] = False  # no time is spent there
    return passing


@inlined
def choose_edge(machine: Table, choice: int, dice: Dice) -> Any:
    race = machine.races[choice]
    taken = race.first_edge
    if race.last_edge > taken:
        luck = dice.rng.random() * race.total
        for index in range(race.first_edge, race.last_edge):
            taken += machine.edges[index].upto <= luck
    return taken


@inlined
def change_clocks(machine: Table, edge: Any, now: float, dice: Dice, activity: Any) -> None:
    for index in range(edge.first_change, edge.end_change):
        change = machine.changes[index]
        if change.dropped:
            forget(machine.clocks[change.clock], change.dropped)
        set_speed(machine.clocks[change.clock], change.speed, now, dice, activity)


def advance(
    machine: Table, row: int, choice: int, now: float, dice: Dice, activity: Any, totals: Any
) -> tuple[int, int]:
    if choice == NONE:
        for number in range(len(machine.clocks)):
            forget(machine.clocks[number], LEFT)
    edge = machine.edges[choose_edge(machine, max(choice, 0), dice)]
    change_clocks(machine, edge, now, dice, activity)
    for index in range(edge.first_lump, edge.end_lump):
        totals[machine.lumps[index].column] += machine.lumps[index].amount
    return int(edge.target), int(edge.clock)


def look_ahead(machine: Table, row: int, now: float, dice: Dice) -> tuple[float, int]:
    here = machine.rows[row]
    due, choice = math.inf, int(here.race)
    if here.mean_stay:
        due = after(now, here.mean_stay * dice.rng.standard_exponential())
    for race in range(here.race + 1, here.end_race):
        clock = machine.clocks[machine.races[race].clock]
        if clock.due < due:
            due, choice = clock.due, race
    if here.end_race > here.race + 2 and choice != here.race and due > now:
        choice = _join_instant(machine, here, choice, due)
    return due, choice


@inlined
def _join_instant(machine: Table, here: Any, choice: int, instant: float) -> int:
    if machine.clocks[machine.races[choice].clock].slack:
        for race in range(here.race + 1, here.end_race):
            clock = machine.clocks[machine.races[race].clock]
            if joins(clock, instant):
                clock.due, choice = instant, min(choice, race)
    return choice
