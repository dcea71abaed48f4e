"""The rules of the model format on arrays: what a firing moves, and which clocks then run.

Nothing here knows the time or draws a random number.
"""

from __future__ import annotations

import math
from typing import Any

from montesim.engines.fast.compiling import inlined
from montesim.engines.fast.formulas import CLEAN, END, evaluate, set_value
from montesim.engines.fast.layout import NONE, RECENT, World

# Why a run cannot go on. They are negative, so that one number can be a result or a fault.
NO_VALUE, ENDLESS = -2, -3


@inlined
def _touch(world: World, number: int) -> None:
    clock, status = world.clocks[number], world.status[0]
    if not clock.touched:
        clock.touched = True
        world.touched[status.touched] = number
        status.touched += 1


@inlined
def _hold(world: World, number: int) -> None:
    clock = world.clocks[number]
    clock.held = True
    _touch(world, number)
    if clock.crew != NONE:
        crew, priority = world.crews[clock.crew], world.transitions[clock.transition].priority
        place = crew.end
        while place > crew.first and _priority(world, place - 1) > priority:
            world.queue[place] = world.queue[place - 1]
            place -= 1
        world.queue[place] = number
        crew.end += 1


@inlined
def _drop(world: World, number: int) -> None:
    clock = world.clocks[number]
    clock.held, clock.served, clock.dropped = False, False, True
    _touch(world, number)
    if clock.crew != NONE:
        crew, shifted = world.crews[clock.crew], NONE
        crew.end -= 1
        place = crew.end
        while shifted != number:
            shifted, world.queue[place] = world.queue[place], shifted
            place -= 1


@inlined
def _priority(world: World, place: int) -> float:
    return world.transitions[world.clocks[world.queue[place]].transition].priority


@inlined
def _put(world: World, copy: Any, slot: int) -> None:
    nodes = world.graph.nodes
    if copy.slot != NONE:
        set_value(world.graph, nodes[copy.slot], nodes[copy.slot].value - 1)
    set_value(world.graph, nodes[slot], nodes[slot].value + 1)
    copy.slot = slot


@inlined
def move(world: World, number: int, slot: int) -> None:
    copy = world.copies[number]
    _put(world, copy, slot)
    for index in range(copy.first_timed, copy.end_timed):
        transition = world.transitions[world.timed[index]]
        clock, belongs = transition.clock_base + number, world.speeds[transition.speed_base + slot] != NONE
        if not world.clocks[clock].held:
            if belongs:
                _hold(world, clock)
        elif belongs:
            _touch(world, clock)
        else:
            _drop(world, clock)


@inlined
def begin(world: World) -> None:
    """Put every copy in its start state, with new clocks."""
    for number in range(len(world.copies)):
        _put(world, world.copies[number], world.copies[number].start)
    for number in range(len(world.clocks)):
        if world.clocks[number].held:
            _drop(world, number)
    for number in range(len(world.clocks)):
        clock = world.clocks[number]
        if (
            world.speeds[world.transitions[clock.transition].speed_base + world.copies[clock.copy].slot]
            != NONE
        ):
            _hold(world, number)


@inlined
def fire(world: World, number: int, copy: int, branch: int) -> None:
    transition, status = world.transitions[number], world.status[0]
    world.recent[status.firings % RECENT] = number
    status.firings += 1
    if transition.timed:
        _drop(world, transition.clock_base + copy)
    move(world, copy, world.branches[branch].slot)
    for index in range(transition.first_move, transition.end_move):
        also = world.moves[index]
        left = also.count
        for other in range(also.first_copy, also.end_copy):
            if left and other != copy and world.speeds[also.speed_base + world.copies[other].slot] != NONE:
                move(world, other, also.slot)
                left -= 1


@inlined
def refresh(world: World) -> None:
    """Work out the stale nodes, operands first, and touch the clocks whose pace has changed."""
    graph = world.graph
    for level in range(len(graph.stale)):
        while graph.stale[level] != END:
            node = graph.nodes[graph.stale[level]]
            graph.stale[level], node.next_stale = node.next_stale, CLEAN
            value = evaluate(graph, node)
            if value != node.value:
                set_value(graph, node, value)
                for link in range(node.paced, node.end):
                    transition = world.transitions[graph.links[link]]
                    for copy in range(transition.first_copy, transition.end_copy):
                        if world.clocks[transition.clock_base + copy].held:
                            _touch(world, transition.clock_base + copy)


@inlined
def enabled_immediate(world: World) -> tuple[int, int]:
    """The transition and copy that fire next; or NONE, or NO_VALUE."""
    refresh(world)
    nodes = world.graph.nodes
    if nodes[world.status[0].any_enabled].trues:
        for index in range(len(world.immediate)):
            number = int(world.immediate[index])
            transition = world.transitions[number]
            if math.isnan(nodes[transition.guard].value):
                world.status[0].culprit = number
                return NO_VALUE, NONE
            if nodes[transition.guard].value:
                for copy in range(transition.first_copy, transition.end_copy):
                    if world.speeds[transition.speed_base + world.copies[copy].slot] != NONE:
                        return number, copy
    return NONE, NONE


@inlined
def review(world: World) -> bool:
    """Find the speeds of the touched clocks and share out the crews. False if a speed has no value."""
    touched = world.status[0].touched
    for index in range(touched):
        clock = world.clocks[world.touched[index]]
        transition = world.transitions[clock.transition]
        own = world.speeds[transition.speed_base + world.copies[clock.copy].slot]
        clock.ready = own * world.graph.nodes[transition.guard].value if own > 0 else 0.0
        if not clock.ready >= 0:
            world.status[0].culprit = clock.transition
            return False
        if clock.crew != NONE:
            world.crews[clock.crew].touched = True
            if not clock.ready:
                clock.served = False
    for index in range(touched if len(world.crews) else 0):
        number = world.clocks[world.touched[index]].crew
        if number != NONE and world.crews[number].touched:
            _assign(world, world.crews[number])
    return True


@inlined
def _assign(world: World, crew: Any) -> None:
    crew.touched = False
    free, last = crew.size, crew.end - 1
    for place in range(crew.first, crew.end):
        free -= world.clocks[world.queue[place]].served
    for place in range(crew.first, crew.end):
        job = world.clocks[world.queue[place]]
        if job.served or not job.ready:
            continue
        if free:
            free -= 1
        else:
            while last > place and not world.clocks[world.queue[last]].served:
                last -= 1
            if not crew.preempt or _priority(world, last) <= _priority(world, place):
                return
            world.clocks[world.queue[last]].served = False
            _touch(world, world.queue[last])
        job.served = True
        _touch(world, world.queue[place])


@inlined
def speed_of(clock: Any) -> float:
    return clock.ready if clock.served or clock.crew == NONE else 0.0
