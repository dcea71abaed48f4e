"""Exploring every state that a plant can reach, and the rates between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from montesim.engines.states.stepping import CopiesDiffer, State, Stepper
from montesim.model.errors import ModelError
from montesim.model.expressions import Expression
from montesim.model.plant import Plant, Transition, endless_loop

MAX_STATES = 5_000
MAX_SIZE = 5_000_000  # states times copies


def state_limit(plant: Plant) -> int:
    return min(MAX_STATES, MAX_SIZE // plant.copies)


class TooManyStates(ModelError):
    def __init__(self, plant: Plant) -> None:
        largest = max(plant.components, key=lambda component: component.count)
        section = "components" if largest.name in plant.recipe.spec.components else "equipment"
        place = plant.recipe.top.at(section, *((largest.name, "count") if largest.count > 10 else ()))
        limit = state_limit(plant)
        scale = f" for {plant.copies:,} copies" if limit < MAX_STATES else ""
        problem = f"the plant has more than {limit:,} states, which is the solver's limit{scale}."
        super().__init__(place, f"{problem} Use 'simulate', which has no such limit, or solve it in parts.")


@dataclass(frozen=True)
class Chain:
    """The plant as a Markov chain, with every time exponential at its own mean."""

    states: list[State]
    start: dict[int, float]
    rates: dict[tuple[int, int], float]
    stepper: Stepper
    # How often each transition fires from each state, for each unit of time; and from None, at the start.
    firings: dict[tuple[int | None, Transition], float]

    def values(self, expressions: Sequence[Expression]) -> list[list[float]]:
        """One row for each state."""
        readings = map(self.stepper.reading, self.states)
        return [[reading.value(expression) for expression in expressions] for reading in readings]


def build_chain(plant: Plant) -> Chain:
    lumped = frozenset(component.name for component in plant.components if component.count > 1)
    while True:
        try:
            return _explore(Stepper(plant, lumped))
        except CopiesDiffer as unlike:
            lumped -= {unlike.component}


def _explore(stepper: Stepper) -> Chain:
    states: list[State] = []
    numbers: dict[State, int] = {}

    def number(state: State) -> int:
        if (known := numbers.setdefault(state, len(states))) == len(states):
            if len(states) == state_limit(stepper.plant):
                raise TooManyStates(stepper.plant)
            states.append(state)
        return known

    firings: dict[tuple[int | None, Transition], float] = defaultdict(float)

    def follow(source: int | None, state: State, weight: float) -> dict[int, float]:
        ends, on_the_way = _settle(stepper, state)
        for transition, times in on_the_way.items():
            firings[source, transition] += weight * times
        return {number(end): weight * chance for end, chance in ends.items()}

    start = follow(None, stepper.start(), 1.0)
    rates: dict[tuple[int, int], float] = defaultdict(float)
    for source, state in enumerate(states):  # the list grows as we go
        for transition, copy, rate in stepper.races(state, stepper.reading(state)):
            firings[source, transition] += rate
            for fired, branch in stepper.fire(state, transition, copy):
                for target, share in follow(source, fired, rate * branch).items():
                    if target != source:
                        rates[source, target] += share
    return Chain(states, start, dict(rates), stepper, dict(firings))


# A lasting state is told from a passing one that looks the same by its flag.
_Node = tuple[State, bool]


def _settle(stepper: Stepper, first: State) -> tuple[dict[State, float], dict[Transition, float]]:
    """The states in which time next passes, with their probabilities; and the mean firings on the way."""
    graph: dict[_Node, dict[_Node, float]] = {}
    fired: dict[_Node, Transition] = {}
    waiting = [first]
    while waiting:
        if (node := (waiting.pop(), False)) in graph:
            continue
        if len(graph) > 4 * state_limit(stepper.plant):
            raise TooManyStates(stepper.plant)
        state = node[0]
        firing = stepper.enabled_immediate(state)
        if firing is None:
            state = stepper.assign_crews(state)
            firing = stepper.ending_now(state)
        if firing is None:
            if not graph:
                return {state: 1.0}, {}
            graph[node] = {(state, True): 1.0}
            continue
        fired[node], graph[node] = firing[0], defaultdict(float)
        for successor, chance in stepper.fire(state, *firing):
            graph[node][successor, False] += chance
            waiting.append(successor)
    ends, firings = _eliminate(graph, fired, (first, False))
    return {state: chance for (state, _), chance in ends.items()}, firings


def _eliminate(
    graph: dict[_Node, dict[_Node, float]], fired: dict[_Node, Transition], first: _Node
) -> tuple[dict[_Node, float], dict[Transition, float]]:
    """Take the passing states out one by one, so that loops which do end, such as retries, are exact."""
    onward: dict[_Node | None, dict[_Node, float]] = {None: {first: 1.0}}
    onward.update((node, dict(targets)) for node, targets in graph.items())
    firings = {node: {fired[node]: 1.0} if node in fired else {} for node in onward}
    into: dict[_Node, dict[_Node | None, None]] = defaultdict(dict)
    for source, targets in onward.items():
        for target in targets:
            into[target][source] = None
    for node in graph:
        targets = onward.pop(node)
        targets.pop(node, None)
        if not targets:
            raise endless_loop(fired[member] for member in _reached_from(node, graph))
        total = sum(targets.values())
        for source in into.pop(node):
            if source in onward:
                share = onward[source].pop(node) / total
                for target, chance in targets.items():
                    onward[source][target] = onward[source].get(target, 0.0) + share * chance
                    into[target][source] = None
                for transition, times in firings[node].items():
                    firings[source][transition] = firings[source].get(transition, 0.0) + share * times
    return onward[None], firings[None]


def _reached_from(node: _Node, graph: dict[_Node, dict[_Node, float]]) -> list[_Node]:
    reached, seen = [node], {node}
    for member in reached:
        reached += [target for target in graph[member] if target not in seen]
        seen.update(graph[member])
    return reached
