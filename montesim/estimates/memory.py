"""How long a plant remembers its start, judged from its durations."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from montesim.model.plant import Component, Plant, Transition

_MOST_VARIATION = 1e4  # a cv squared, for tails so heavy that the variance is infinite


def memory(plant: Plant, lasted: Mapping[Transition, float]) -> float:
    """A time in which the start fades by a factor of about e, or more.

    `lasted` is how long clocks were seen to last, pauses included.
    """
    live = [each for each in plant.transitions if not (each.after and each.after.never)]
    exits = {(each.component, state) for each in live if not each.after for state in each.source_states}
    exits |= {(move.component, state) for each in live for move in each.also for state in move.sources}
    times = [0.0]
    for component in plant.components:
        timed = [
            each for each in component.transitions if each.after and not each.after.never and each.after.mean
        ]
        times += [_mixing(component, timed, exits), *_ageing(timed, lasted)]
    return max(times)


def _mixing(component: Component, timed: list[Transition], exits: set[tuple[str, str]]) -> float:
    """A copy settles into its longest-lasting state as fast as it leaves the second longest."""
    entered = {*component.start, *(state for each in component.transitions for state, _ in each.targets)}
    stays = [0.0]
    for state in component.states:
        rate = sum(dict(each.sources).get(state, 0.0) / each.after.mean for each in timed if each.after)
        if rate:
            stays.append(1 / rate)
        elif state in entered and (component.name, state) not in exits:
            stays.append(math.inf)
    finite = sorted(stay for stay in stays if stay < math.inf)
    if math.inf in stays:  # the copies may have to be used up one after another
        return finite[-1] * component.count
    queued = any(each.crew for each in timed)
    return finite[max(len(finite) - 2, 0)] * (component.count if queued else 1)


def _ageing(timed: list[Transition], lasted: Mapping[Transition, float]) -> Iterator[float]:
    """Clocks that age must run through many times, and copies that start in step must drift apart."""
    times = {each: each.after for each in timed if each.after}
    ageing = {each: time for each, time in times.items() if not time.memoryless}
    for transition, time in ageing.items():
        yield max(time.mean, lasted.get(transition, 0.0)) * (
            1 + min((time.sd / time.mean) ** 2, _MOST_VARIATION)
        )
    if ageing:
        # A clock that outlasts another from the same states seldom ends, so it does not count.
        first = {
            each.source_states: time for each, time in sorted(times.items(), key=lambda item: -item[1].mean)
        }
        cycle, variance = (
            sum(time.mean for time in first.values()),
            sum(time.sd**2 for time in first.values()),
        )
        if variance:
            yield cycle * (cycle / math.sqrt(variance)) ** 2 / (4 * math.pi**2)
