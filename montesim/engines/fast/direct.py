"""The machine for any plant: it applies the rules at every event, and keeps its clocks in a tournament."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from montesim.engines.fast import rules
from montesim.engines.fast.compiling import inlined, record
from montesim.engines.fast.layout import NONE, World
from montesim.engines.fast.rules import ENDLESS, NO_VALUE
from montesim.engines.fast.sampling import Dice
from montesim.engines.fast.timing import forget, joins, set_speed
from montesim.engines.runs import SAME_INSTANT

MATCH = record(due="f8", clock="i8")


class Direct(NamedTuple):
    world: World
    clocks: Any
    tree: Any  # match 1 is the final, match m is between 2m and 2m + 1, and the second half are the clocks
    readings: Any  # a single row: `up`, `failed` and each reward


def new_direct(world: World) -> Direct:
    leaves = 1 << max(len(world.clocks) - 1, 0).bit_length()
    tree = np.zeros(2 * leaves, MATCH)
    tree["due"] = np.inf
    return Direct(world, world.clocks, tree, np.zeros((1, len(world.outputs))))


@inlined
def _enter(tree: Any, clock: int, due: float) -> None:
    match = len(tree) // 2 + clock
    if tree[match].due == due:
        return
    while match:
        tree[match].due, tree[match].clock = due, clock
        rival = tree[match ^ 1]
        beaten = (rival.due < due) | ((rival.due == due) & (rival.clock < clock))
        due, clock = min(due, rival.due), clock + (rival.clock - clock) * beaten
        match >>= 1


@inlined
def _branch(world: World, number: int, dice: Dice) -> int:
    transition = world.transitions[number]
    branch = int(transition.first_branch)
    luck = dice.rng.random() if branch + 1 < transition.end_branch else 0.0
    while branch + 1 < transition.end_branch and luck >= world.branches[branch].chance:
        luck -= world.branches[branch].chance
        branch += 1
    return branch


def advance(machine: Direct, row: int, choice: int, now: float, dice: Dice, activity: Any) -> tuple[int, int]:
    world, status = machine.world, machine.world.status[0]
    if choice == NONE:
        rules.begin(world)
        transition, copy = NONE, NONE
    else:
        transition, copy = int(world.clocks[choice].transition), int(world.clocks[choice].copy)
    limit = status.firings + status.most_at_once
    while True:
        if transition != NONE:
            rules.fire(world, transition, copy, _branch(world, transition, dice))
        transition, copy = rules.enabled_immediate(world)
        if transition < 0:
            break
        if status.firings > limit:
            return ENDLESS, choice
    if transition == NO_VALUE or not rules.review(world):
        return NO_VALUE, choice
    for index in range(status.touched):
        number = int(world.touched[index])
        clock = world.clocks[number]
        if clock.dropped:
            forget(clock)
        clock.touched = clock.dropped = False
        set_speed(clock, rules.speed_of(clock), now, dice, activity)
        _enter(machine.tree, number, clock.due)
    status.touched = 0
    return 0, choice


def look_ahead(machine: Direct, row: int, now: float, dice: Dice) -> tuple[float, int]:
    world, due = machine.world, machine.tree[1].due
    if due > now:
        if due < math.inf and world.clocks[machine.tree[1].clock].slack:
            _join_instant(machine, due)
        for column in range(len(world.outputs)):
            value = machine.readings[0, column] = world.graph.nodes[world.outputs[column]].value
            if math.isnan(value):
                return due, NO_VALUE
    return due, machine.tree[1].clock


@inlined
def _join_instant(machine: Direct, instant: float) -> None:
    """Walk the part of the tree that holds clocks near this instant."""
    tree, leaves, match = machine.tree, len(machine.tree) // 2, 1
    while match:
        near = tree[match].due - instant <= SAME_INSTANT * instant
        if near and match < leaves:
            match *= 2
            continue
        if near and joins(machine.clocks[match - leaves], instant):
            machine.clocks[match - leaves].due = instant
            _enter(tree, match - leaves, instant)
        while match & 1:
            match >>= 1
        match += match > 0
