"""Rewriting `equipment` into components, so that the engines know components only."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from montesim.model.components import read_crew
from montesim.model.duration_forms import read_duration
from montesim.model.errors import ModelError, Place
from montesim.model.expressions import TRUE, Expression
from montesim.model.plant import MAX_COPIES, Component, Crew, Move, Transition
from montesim.model.schema import EquipmentSpec, WhileDownSpec
from montesim.model.scope import Scope

UNIT_STATES = ("running", "standby", "starting", "failed")
SWITCH_STATES = ("ready", "closing", "stuck")


class Group:
    """Identical units, and the device that brings a standby one in."""

    def __init__(
        self, name: str, spec: EquipmentSpec, place: Place, scope: Scope, policy: WhileDownSpec
    ) -> None:
        self.name, self.spec, self.place, self.scope, self.policy = name, spec, place, scope, policy
        self.switch_name = f"{name}_switch"

    @cached_property
    def count(self) -> int:
        return self.scope.whole(self.spec.count, self.place.at("count"), 1, MAX_COPIES)

    @cached_property
    def run(self) -> int:
        if self.spec.run is None:
            return self.count
        return self.scope.whole(self.spec.run, self.place.at("run"), 1, self.count)

    @cached_property
    def need(self) -> int:
        if self.spec.need is not None:
            return self.scope.whole(self.spec.need, self.place.at("need"), 1, self.run)
        if self.count > 1:
            raise ModelError(
                self.place.at("need"), f"say how many of the {self.count} units must run: add 'need'."
            )
        return 1

    @property
    def has_switch(self) -> bool:
        return self.run < self.count or self.spec.activation is not None or self.spec.switch is not None

    def works(self) -> Expression:
        return self._condition(f"{self.name}.running >= {self.need}")

    def components(self, crews: Mapping[str, Crew]) -> Iterator[Component]:
        start = ("running",) * self.run + ("standby",) * (self.count - self.run)
        yield Component(self.name, UNIT_STATES, start, tuple(self._unit_transitions(crews)))
        if self.has_switch:
            self.scope.reserve(self.switch_name, self.place.at("switch"))
            yield Component(self.switch_name, SWITCH_STATES, ("ready",), tuple(self._switch_transitions()))

    def _condition(self, text: str) -> Expression:
        return self.scope.condition(text, self.place)

    def _step(
        self, component: str, source: str, target: str, place: Place, after: Any = None, **more: Any
    ) -> Transition:
        duration = None if after is None else read_duration(after, place, self.scope)
        return Transition(component, ((source, 1.0),), ((target, 1.0),), place, duration, **more)

    @property
    def _may_repair(self) -> Expression:
        return self._condition(f"up or not {self.name}") if self.policy.repairs == "cause_only" else TRUE

    def _unit_transitions(self, crews: Mapping[str, Crew]) -> Iterator[Transition]:
        spec, at = self.spec, self.place.at
        crew = read_crew(spec.crew, at("crew"), crews)
        priority = self.scope.number(spec.priority, at("priority"))
        dormancy = self.scope.at_least_zero(spec.dormancy, at("dormancy"))
        if spec.failure is not None:
            yield Transition(
                self.name,
                # `starting` is listed so that wear survives a change-over.
                (("running", 1.0), ("standby", dormancy), ("starting", 0.0)),
                (("failed", 1.0),),
                at("failure"),
                read_duration(spec.failure, at("failure"), self.scope),
                when=self.scope.named("up") if self.policy.failures == "pause" else TRUE,
                kind="failure",
            )
        if spec.repair is not None:
            # With nothing to switch, a repaired unit would leave standby in the same instant.
            repaired = "standby" if self.has_switch else "running"
            job = {"when": self._may_repair, "crew": crew, "priority": priority, "kind": "repair"}
            yield self._step(self.name, "failed", repaired, at("repair"), spec.repair, **job)
        yield self._step(self.name, "starting", "running", at("activation"), spec.activation)
        if not self.has_switch:
            yield self._step(self.name, "standby", "running", self.place)

    def _switch_transitions(self) -> Iterator[Transition]:
        name, switch, place = self.name, self.spec.switch, self.place.at("switch")
        success = self.scope.probability(switch.success, place.at("success")) if switch else 1.0
        yield Transition(
            self.switch_name,
            (("ready", 1.0),),
            tuple(outcome for outcome in (("closing", success), ("stuck", 1 - success)) if outcome[1]),
            place,
            when=self._condition(f"{name}.running + {name}.starting < {self.run} and {name}.standby"),
        )
        if switch and switch.repair is not None:
            job = {"when": self._may_repair, "kind": "repair"}
            yield self._step(self.switch_name, "stuck", "closing", place.at("repair"), switch.repair, **job)
        bring_in = Move(name, ("standby",), "starting", 1, place)
        yield self._step(self.switch_name, "closing", "ready", place, also=(bring_in,))
