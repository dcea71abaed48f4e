"""Building a `Plant` from a model's text and the changes asked of it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from types import MappingProxyType
from typing import Any

from montesim.model.components import read_component
from montesim.model.duration_forms import Shape
from montesim.model.equipment import Group
from montesim.model.errors import ModelError, ModelWarning, Place, require_known
from montesim.model.expressions import Expression, Number, combine
from montesim.model.plant import MAX_COPIES, Component, Crew, Plant, Transition
from montesim.model.schema import PlantSpec
from montesim.model.scope import Scope

STANDARD_MEASURES = (
    "availability",
    "unavailability",
    "capacity",
    "mtsf",
    "failure_frequency",
    "mean_down_time",
)


@dataclass(frozen=True)
class Recipe:
    spec: PlantSpec
    top: Place
    default_name: str
    overrides: Mapping[str, tuple[Any, Place]] = field(default_factory=dict)
    shapes: Mapping[str, Shape] = field(default_factory=dict)

    def with_parameters(self, values: Mapping[str, Any], place: Place) -> Recipe:
        for name in values:
            require_known(str(name), self.spec.parameters, "parameter", place)
        changes = {name: (value, place.at(name)) for name, value in values.items()}
        return replace(self, overrides={**self.overrides, **changes})

    def with_shape(self, kind: str, dist: str, parameters: Mapping[str, Any], place: Place) -> Recipe:
        return replace(self, shapes={**self.shapes, kind: Shape(dist, dict(parameters), place)})

    def build(self) -> Plant:
        spec, top = self.spec, self.top
        if not spec.equipment and not spec.components:
            raise ModelError(top, "the model describes nothing. Add 'equipment' or 'components'.")
        scope = Scope(spec.time_unit)
        groups = [
            Group(name, group, top.at("equipment", name), scope, spec.system.while_down)
            for name, group in spec.equipment.items()
        ]
        self._define_names(scope, groups)
        parameters = {name: scope.number(name, top) for name in spec.parameters}
        crews = {
            name: Crew(
                name, scope.whole(crew.size, top.at("crews", name, "size"), 0, MAX_COPIES), crew.preempt
            )
            for name, crew in spec.crews.items()
        }
        components = [component for group in groups for component in group.components(crews)]
        components += [
            read_component(name, component, top.at("components", name), scope, crews)
            for name, component in spec.components.items()
        ]
        names = ("up", "failed", "capacity", *spec.equipment, *spec.signals, *spec.measures)
        named = {name: scope.named(name) for name in names}
        _check_references(components, scope, top)
        components = _without_dead_steps(components)
        for kind, shape in self.shapes.items():
            components = _reshape(components, kind, shape, scope)
        for message in (cautions := tuple(dict.fromkeys(scope.warnings))):
            warnings.warn(message, ModelWarning, stacklevel=3)
        return Plant(
            name=spec.name or self.default_name,
            description=spec.description,
            time_unit=spec.time_unit,
            parameters=MappingProxyType(parameters),
            warnings=cautions,
            crews=tuple(crews.values()),
            components=tuple(components),
            needs=MappingProxyType({group.name: group.need for group in groups}),
            up=named["up"],
            failed=named["failed"],
            capacity=named["capacity"],
            measures=MappingProxyType({name: named[name] for name in spec.measures}),
            recipe=self,
        )

    def _define_names(self, scope: Scope, groups: list[Group]) -> None:
        spec, at = self.spec, self.top.at
        scope.define("up", at("system", "up"), partial(self._up, scope))
        for name, read in (("failed", scope.condition), ("capacity", scope.expression)):
            scope.define(
                name, at("system", name), partial(read, getattr(spec.system, name), at("system", name))
            )
        for name, given in spec.parameters.items():
            given, place = self.overrides.get(name, (given, at("parameters", name)))
            scope.define(name, at("parameters", name), partial(_parameter, scope, given, place))
        for group in groups:
            scope.define(group.name, group.place, group.works)
        for name in spec.components:
            scope.reserve(name, at("components", name))
        for section, entries in (("signals", spec.signals), ("measures", spec.measures)):
            for name, given in entries.items():
                if section == "measures" and name in STANDARD_MEASURES:
                    raise ModelError(at(section, name), f"'{name}' is a standard measure. Rename yours.")
                scope.define(name, at(section, name), partial(scope.expression, given, at(section, name)))

    def _up(self, scope: Scope) -> Expression:
        place = self.top.at("system", "up")
        if self.spec.system.up is not None:
            return scope.condition(self.spec.system.up, place)
        if not self.spec.equipment:
            raise ModelError(
                place, "a model without equipment must say when it works. Add 'system: {up: ...}'."
            )
        return combine("and", *map(scope.named, self.spec.equipment), place=place)


def _parameter(scope: Scope, given: Any, place: Place) -> Expression:
    return Number(scope.number(given, place))


def _check_references(components: list[Component], scope: Scope, top: Place) -> None:
    if sum(component.count for component in components) > MAX_COPIES:
        raise ModelError(top, f"the plant has over {MAX_COPIES:,} copies in all. Lower the counts.")
    states = {component.name: component.states for component in components}
    for count, place in scope.counts:
        require_known(count.component, states, "component", place)
        require_known(count.state, states[count.component], f"state of {count.component}", place)
    for move in (move for component in components for each in component.transitions for move in each.also):
        require_known(move.component, states, "component", move.place.at("of"))
        for key, state in (*(("from", source) for source in move.sources), ("to", move.target)):
            require_known(state, states[move.component], f"state of {move.component}", move.place.at(key))


def _without_dead_steps(components: list[Component]) -> list[Component]:
    """Engines look for an enabled immediate transition after every event, so drop those no copy can reach."""
    entered = {(component.name, state) for component in components for state in component.start}
    for transition in (each for component in components for each in component.transitions):
        entered.update((transition.component, state) for state, _ in transition.targets)
        entered.update((move.component, move.target) for move in transition.also)

    def alive(step: Transition) -> bool:
        return bool(step.after) or any((step.component, state) in entered for state in step.source_states)

    return [replace(each, transitions=tuple(filter(alive, each.transitions))) for each in components]


def _reshape(components: list[Component], kind: str, shape: Shape, scope: Scope) -> list[Component]:
    reshaped = {
        transition: replace(transition, after=shape.apply(transition.after, scope))
        for component in components
        for transition in component.transitions
        if transition.kind == kind and transition.after
    }
    if not reshaped:
        raise ModelError(
            shape.place, f"the model has no {kind} time. Mark its transitions with 'kind: {kind}'."
        )
    return [
        replace(component, transitions=tuple(reshaped.get(each, each) for each in component.transitions))
        for component in components
    ]
