"""What is asked about a plant, checked once for the simulators and the solver alike."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from montesim.model.errors import ModelError, Place, require_known
from montesim.model.expressions import Expression, combine, is_condition
from montesim.model.loading import Model, load
from montesim.model.plant import Plant
from montesim.model.recipe import STANDARD_MEASURES
from montesim.model.scope import Scope

Time = float | str
CURVES = ("availability", "reliability")


class Point(NamedTuple):
    """A curve at one time."""

    curve: str
    time: float


Key = str | Point  # a measure's name, or a point


@dataclass(frozen=True)
class Question:
    plant: Plant
    horizon: float | None
    times: tuple[float, ...]
    measures: tuple[str, ...]
    chosen: bool  # whether the measures were named, not taken by default

    @cached_property
    def rewards(self) -> dict[str, Expression]:
        """The expressions whose time averages are needed, by the name of their measure."""
        plant = self.plant
        down = combine("not", plant.up, place=plant.recipe.top)
        every = {
            "availability": plant.up,
            "unavailability": down,
            "capacity": plant.capacity,
            **plant.measures,
        }
        needed = {*self.measures, *(["unavailability"] if "mean_down_time" in self.measures else [])}
        return {name: expression for name, expression in every.items() if name in needed}

    @property
    def keys(self) -> list[Key]:
        return [
            *self.measures,
            *(Point(curve, time) for curve in CURVES for time in dict.fromkeys(self.times)),
        ]

    def is_share(self, key: Key) -> bool:
        """Whether it is a probability, so that nearness to 1 matters as much as nearness to 0."""
        if isinstance(key, Point) or key == "capacity":
            return True
        return key in self.rewards and is_condition(self.rewards[key])


def ask(
    model: Model, horizon: Time | None, at: Iterable[Time] | Time, measures: Iterable[str] | str | None
) -> Question:
    plant = load(model)
    scope = Scope(plant.time_unit)
    span = None if horizon is None else scope.time(horizon, Place("horizon"))
    if span == 0:
        raise ModelError(Place("horizon"), "it must be more than 0. For the long run, leave it out.")
    times = tuple(scope.time(time, Place("at")) for time in _listed(at))
    known = (*STANDARD_MEASURES, *plant.measures)
    names = tuple(dict.fromkeys(_listed(measures)))
    for name in names:
        require_known(str(name), known, "measure", Place("measure"))
    return Question(plant, span, times, names or known, bool(names))


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str | numbers.Real) else list(given)
