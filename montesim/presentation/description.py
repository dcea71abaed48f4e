"""A model in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from montesim.model.durations import Duration
from montesim.model.equipment import SWITCH_STATES
from montesim.model.plant import Component, Plant, Transition
from montesim.model.schema import EquipmentSpec, TransitionSpec


def describe_plant(plant: Plant) -> list[str]:
    spec = plant.recipe.spec
    lines = [plant.name, *([plant.description.strip()] if plant.description else []), ""]
    lines.append(f"Times are in {plant.time_unit}.")
    if plant.parameters:
        lines.append(
            f"Parameters: {', '.join(f'{name} = {value:g}' for name, value in plant.parameters.items())}."
        )
    for crew in plant.crews:
        urgent = ", and drops a job for a more urgent one" if crew.preempt else ""
        lines.append(f"The crew {crew.name} does {_count(crew.size, 'job')} at a time{urgent}.")
    components = {component.name: component for component in plant.components}
    for name, equipment in spec.equipment.items():
        lines += ["", *_equipment(components[name], equipment, components.get(f"{name}_switch"), plant)]
    for name, component in spec.components.items():
        lines += ["", *_component(components[name], component.transitions, plant.time_unit)]
    return [*lines, "", *_system(plant)]


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _time(time: Duration, unit: str) -> str:
    if time.never:
        return "an endless time"
    if time.dist == "fixed":
        return f"exactly {time.mean:.6g} {unit}"
    dist = time.frozen.dist.name if time.frozen else time.dist.replace("_", " ")
    spread = "" if time.memoryless else f", sd {time.sd:.3g} {unit}"
    least = f", at least {time.shift:g} {unit}" if time.shift else ""
    return f"{time.mean:.6g} {unit} on average ({dist}{spread}{least})"


def _crew(transition: Transition) -> str:
    priority = f" at priority {transition.priority:g}" if transition.priority else ""
    return f", by {transition.crew.name}{priority}" if transition.crew else ""


def _equipment(
    group: Component, spec: EquipmentSpec, switch: Component | None, plant: Plant
) -> Iterator[str]:
    run, unit = group.start.count("running"), plant.time_unit
    standby = f", {run} running and {group.count - run} on standby" if run < group.count else ""
    need = f"; it works with {plant.needs[group.name]} running" if group.count > 1 else ""
    yield f"{group.name}: {_count(group.count, 'unit')}{standby}{need}."
    timed = {each.kind: (each, each.after) for each in group.transitions if each.after}
    if "failure" not in timed or timed["failure"][1].never:
        yield "  A unit never fails."
    else:
        failure, life = timed["failure"]
        yield f"  A running unit fails after {_time(life, unit)}."
        if standby:
            wear = dict(failure.sources)["standby"]
            yield (
                f"  On standby it wears {wear:g} times as fast." if wear else "  On standby it does not wear."
            )
    if "repair" in timed:
        yield f"  Repair takes {_time(timed['repair'][1], unit)}{_crew(timed['repair'][0])}."
    else:
        yield "  A failed unit is never repaired."
    if None in timed:
        yield f"  Starting a unit takes {_time(timed[None][1], unit)}."
    if switch and switch.states == SWITCH_STATES and spec.switch:
        success = dict(switch.transitions[0].targets).get("closing", 0.0)
        repair = next((_time(each.after, unit) for each in switch.transitions if each.after), "good")
        yield f"  The switch-over works {100 * success:.6g}% of the time. Otherwise it sticks for {repair}."


def _component(component: Component, specs: list[TransitionSpec], unit: str) -> Iterator[str]:
    start = ", ".join(f"{component.start.count(state)} {state}" for state in dict.fromkeys(component.start))
    several = f"{component.count} copies, starting with {start}"
    yield f"{component.name}: {several if component.count > 1 else f'starts {component.start[0]}'}."
    for transition in component.transitions:
        yield f"  {_transition(transition, specs[int(transition.place.keys[-1])], unit)}."


def _transition(transition: Transition, spec: TransitionSpec, unit: str) -> str:
    given = spec.model_fields_set
    sources = " or ".join(
        state + (f" (speed {speed:g})" if speed != 1 else "") for state, speed in transition.sources
    )
    targets = " or ".join(state + (f" ({100 * p:.6g}%)" if p != 1 else "") for state, p in transition.targets)
    text = f"From {sources} to {targets} "
    text += f"after {_time(transition.after, unit)}{_crew(transition)}" if transition.after else "at once"
    if "when" in given:
        text += f", {'while' if transition.after else 'when'} {_quoted(spec.when)}"
    if "speed" in given:
        text += f", at speed {_quoted(spec.speed)}"
    if transition.restart:
        text += ", starting afresh if interrupted"
    for move, written in zip(transition.also, spec.also, strict=True):
        many = "every" if written.count is None else f"at most {move.count} of"
        text += f"; this moves {many} {move.component} from {' or '.join(move.sources)} to {move.target}"
    return text


def _quoted(expression: Any) -> str:
    return f"'{' '.join(str(expression).split())}'"


def _system(plant: Plant) -> Iterator[str]:
    spec = plant.recipe.spec
    system = spec.system
    yield f"The plant is up while {'all its equipment works' if system.up is None else _quoted(system.up)}."
    if "failed" in system.model_fields_set:
        yield f"It counts as failed while {_quoted(system.failed)}."
    if "capacity" in system.model_fields_set:
        yield f"Its output is {_quoted(system.capacity)}."
    if system.while_down.failures == "pause":
        yield "While it is down, equipment does not wear."
    if system.while_down.repairs == "cause_only":
        yield "While it is down, only equipment that does not work is repaired."
    for name, expression in spec.signals.items():
        yield f"The signal {name} is {_quoted(expression)}."
    for name, expression in spec.measures.items():
        yield f"The measure {name} is the time average of {_quoted(expression)}."
