"""The keys of a model file and the type of each. Meanings are checked as the plant is built."""

from __future__ import annotations

import copy
import math
import numbers
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from montesim.model.errors import ModelError, Place, suggest

FORMAT = 1


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, numbers.Real) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, Mapping) else value


def _path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Text = Annotated[str, BeforeValidator(_text)]
# These three have several spellings, which the code that gives them meaning tells apart.
Formula = Annotated[Any, BeforeValidator(copy.deepcopy)]
DurationSpec = Formula
States = Formula


def unknown_key(key: str, known: list[str]) -> str:
    if key[:1].isdigit():
        return f"unknown key '{key}'. In braces a comma starts a key: write 1500.5, not 1,500.5 or 1500,5."
    if ":" in key:
        return f"unknown key '{key}'. Put a space after the colon."
    return f"unknown key '{key}'. {suggest(key, known)}"


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key, value in data.items():
                if key not in known:
                    raise _key_error(key, unknown_key(str(key), known))
                # Reading an empty `repair:` as "no repair" would be a silent wrong answer.
                if value is None:
                    raise _key_error(key, "it has no value. Give it one, or remove the key.")
        return data


def _key_error(key: Any, problem: str) -> PydanticCustomError:
    return PydanticCustomError("key", "{problem}", {"key": str(key), "problem": problem})


Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS = get_args(Day)


class ShiftSpec(Section):
    start: Formula
    end: Formula
    days: list[Day] = Field([], min_length=1)


class CrewSpec(Section):
    size: Formula = 1
    preempt: bool = False
    shift: Annotated[list[ShiftSpec], BeforeValidator(_listed)] = []
    call_out: DurationSpec = None
    cost: Formula = 0


class AlsoSpec(Section):
    of: str
    sources: States = Field(alias="from")
    to: str
    count: Formula = None


class TransitionSpec(Section):
    sources: States = Field(alias="from")
    to: States
    after: DurationSpec = None
    when: Formula = True
    speed: Formula = 1
    interrupted: Literal["resume", "restart"] = "resume"
    crew: str | None = None
    priority: Formula = 0
    also: Annotated[list[AlsoSpec], BeforeValidator(_listed)] = []
    kind: Literal["failure", "repair"] | None = None
    cost: Formula = 0
    restoration: Formula = 1


class ComponentSpec(Section):
    count: Formula = 1
    states: list[Text] = Field(min_length=1)
    start: States = None
    transitions: list[TransitionSpec] = []


class SwitchSpec(Section):
    success: Formula = 1
    failure: DurationSpec = None
    hidden: bool = False
    repair: DurationSpec = None
    crew: str | None = None


class VisitSpec(Section):
    first: Formula = None
    stagger: Formula = False
    duration: DurationSpec = None
    crew: str | None = None
    priority: Formula = 0
    cost: Formula = 0


class MaintenanceSpec(VisitSpec):
    age: Formula = None
    every: Formula = None
    when: Formula = True


class InspectionSpec(VisitSpec):
    every: Formula
    coverage: Formula = 1


class CommonCauseSpec(Section):
    rate: Formula = None
    beta: Formula = None
    mode: str | None = None


class ModeSpec(Section):
    failure: DurationSpec = None
    repair: DurationSpec = None
    crew: str | None = None
    priority: Formula = 0
    spare: str | None = None
    restoration: Formula = 1
    cost: Formula = 0
    inspection: InspectionSpec | None = None


class EquipmentSpec(ModeSpec):
    count: Formula = 1
    run: Formula = None
    need: Formula = None
    dormancy: Formula = 0
    activation: DurationSpec = None
    switch: SwitchSpec | None = None
    modes: dict[str, ModeSpec] = {}
    start_failure: Formula = None
    common_cause: CommonCauseSpec | None = None
    maintenance: MaintenanceSpec | None = None


class StandbySpec(Section):
    units: list[str] = Field(min_length=1)
    run: Formula
    need: Formula = None
    hand_back: bool = True
    switch: SwitchSpec | None = None


class SpareSpec(Section):
    stock: Formula
    lead_time: DurationSpec
    cost: Formula = 0


class ProfileSpec(Section):
    step: Formula
    values: Annotated[list[Formula], Field(min_length=1)] | None = None
    file: Annotated[str, BeforeValidator(_path)] | None = None
    column: Text | None = None


class NetworkSpec(Section):
    capacities: dict[str, Formula]
    junctions: list[str] = []
    links: list[str] = Field(min_length=1)


def _plain(value: Any) -> Any:
    """Arrays, dense or sparse, serve for lists."""
    value = value.toarray() if hasattr(value, "toarray") else value
    return value.tolist() if hasattr(value, "tolist") else value


def _several(value: Any) -> Any:
    return [value] if isinstance(value, str | numbers.Real) else _plain(value)


Names = Annotated[list[Text], BeforeValidator(_several)]


class ChainSpec(Section):
    transitions: Annotated[list[Formula], Field(min_length=1)] | None = None
    matrix: Annotated[list[list[Formula]] | None, BeforeValidator(_plain)] = None
    file: Annotated[str, BeforeValidator(_path)] | None = None
    states: Names | None = None
    up: Names | None = None
    failed: Names | None = None
    start: Text | None = None


class WhileDownSpec(Section):
    failures: Literal["continue", "pause"] = "continue"
    repairs: Literal["continue", "cause_only"] = "continue"


class SystemSpec(Section):
    up: Formula = None
    failed: Formula = "not up"
    capacity: Formula = "up"
    cost: Formula = None
    while_down: WhileDownSpec = WhileDownSpec()


class PlantSpec(Section):
    format: Literal[1, "1"] = 1
    name: Text | None = None
    description: Text = ""
    time_unit: Literal["s", "min", "h", "d", "wk", "yr"] = "h"
    parameters: dict[str, Formula] = {}
    uncertainty: dict[str, DurationSpec] = {}
    crews: dict[str, CrewSpec] = {}
    equipment: dict[str, EquipmentSpec] = {}
    standby: dict[str, StandbySpec] = {}
    spares: dict[str, SpareSpec] = {}
    profiles: dict[str, ProfileSpec] = {}
    networks: dict[str, NetworkSpec] = {}
    components: dict[str, ComponentSpec] = {}
    chain: ChainSpec | None = None
    signals: dict[str, Formula] = {}
    measures: dict[str, Formula] = {}
    system: SystemSpec = SystemSpec()


def validate(data: Any, top: Place) -> PlantSpec:
    version = data.get("format") if isinstance(data, Mapping) else None
    if isinstance(version, int | float) and FORMAT < version < math.inf:
        raise ModelError(top.at("format"), f"this montesim reads format {FORMAT}, not {version}. Upgrade it.")
    try:
        return PlantSpec.model_validate(data)
    except ValidationError as errors:
        raise _explain(errors.errors()[0], top) from None


_EXPECTED = {
    "model_type": "keys with values, such as {key: value}",
    "dict_type": "names with values, such as {name: value}",
    "list_type": "a list, such as [a, b]",
    "too_short": "a list with at least one item",
    "string_type": "a name or text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def _explain(error: ErrorDetails, top: Place) -> ModelError:
    place, kind, given = top.at(*error["loc"]), error["type"], error["input"]
    if kind == "key":
        return ModelError(place.at(error["ctx"]["key"]), error["ctx"]["problem"])
    if kind == "missing":
        return ModelError(place, "this key is required. Add it.")
    if kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return ModelError(place, f"{describe(given)} is not allowed. {suggest(str(given), choices)}")
    if kind in _EXPECTED:
        return ModelError(place, f"found {describe(given)}. Write {_EXPECTED[kind]}.")
    return ModelError(place, f"{error['msg']}.")


def describe(value: Any) -> str:
    """A short mention of a value, for a message."""
    if value is None:
        return "nothing"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
