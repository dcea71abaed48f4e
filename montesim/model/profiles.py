"""Values that repeat through time, such as demand by the hour."""

from __future__ import annotations

import math
from pathlib import Path

from montesim.model.durations import fixed
from montesim.model.errors import ModelError, Place, suggest
from montesim.model.plant import NEXT, Component
from montesim.model.rewriting import device, step
from montesim.model.schema import ProfileSpec
from montesim.model.scope import Scope
from montesim.model.source import on_line
from montesim.model.tables import find_table, read_rows

MAX_VALUES = 200_000


def read_profile(
    name: str, spec: ProfileSpec, place: Place, scope: Scope, column: tuple[float, ...] | None
) -> Component:
    """`column` is what `read_column` gave, if the values are in a file."""
    given = enumerate(spec.values or ())
    levels = column or tuple(scope.number(value, place.at("values", index)) for index, value in given)
    if len(levels) > MAX_VALUES:
        raise ModelError(place, f"it has over {MAX_VALUES:,} values. Use a longer step.")
    if not (length := scope.time(spec.step, place.at("step"))):
        raise ModelError(place.at("step"), "it must be more than 0.")
    states = [str(index) for index in range(len(levels))]
    tick = step(name, states, NEXT, place.at("step"), fixed(length))
    return device(name, states, [tick], levels=levels, period=length * len(levels))


def read_column(spec: ProfileSpec, place: Place, folder: Path) -> tuple[float, ...] | None:
    if (spec.file is None) == (spec.values is None):
        raise ModelError(place, "give either 'values', or a 'file' that holds them.")
    if spec.file is None:
        if spec.column is not None:
            raise ModelError(place.at("column"), "there is no 'file' to take it from. Remove it.")
        return None
    path = find_table(folder, spec.file, place.at("file"))
    rows, decimal_comma = read_rows(path)
    if len(rows) < 2:
        raise ModelError(on_line(str(path), 1), "it needs a header, and a row for each value. Add them.")
    header_line, header = rows[0]
    position = _find_column(header, spec.column, place.at("column"), on_line(str(path), header_line))
    values = []
    for line, row in rows[1:]:
        at = on_line(str(path), line).at(header[position])
        if len(row) <= position or any(row[len(header) :]):
            problem = f"the row has {len(row)} cells, and the header has {len(header)}."
            raise ModelError(at, f"{problem} Make them equal, with no comma inside a number.")
        values.append(_number(row[position], decimal_comma, at))
    return tuple(values)


def _find_column(header: list[str], wanted: str | None, place: Place, header_place: Place) -> int:
    if wanted is None:
        if header[1:]:
            raise ModelError(place, f"say which column holds the values. {suggest('', header)}")
        if header[0].lstrip("+-.")[:1].isdigit():
            raise ModelError(header_place, "the first row must be a header. Put a name above the values.")
        return 0
    found = [index for index, name in enumerate(header) if name.casefold() == wanted.casefold()]
    if found[1:]:
        raise ModelError(header_place, f"two columns are called '{wanted}'. Rename one.")
    if not found:
        raise ModelError(place, f"{header_place} has no column '{wanted}'. {suggest(wanted, header)}")
    return found[0]


def _number(text: str, decimal_comma: bool, place: Place) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", ".") if decimal_comma else text)):
            return value
    except ValueError:
        pass
    raise ModelError(
        place, f"found '{text[:40]}'. Write a plain number, with no unit or thousands separator."
    )
