"""Reading a whole column in one way. A cell that cannot be read gives NaN."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from montesim.model.errors import ModelError
from montesim.model.reading.numbers import TwoReadings, both_readings, marks_shown, read_number
from montesim.model.reading.spans import read_span
from montesim.model.reading.tables import Table

Read = Callable[[str, str | None], float | None]  # of a cell and the decimal mark


def read_column(
    table: Table, column: int, lines: Sequence[int], cells: Sequence[str], read: Read, lenient: bool = False
) -> list[float]:
    """With `lenient`, a doubtful 1.500 among semicolons is 1.5, with a caution, and is not refused."""
    mark, values = table.hints.decimal, list[float]()
    for line, cell in zip(lines, cells, strict=True):
        try:
            value = read(cell, mark)
        except TwoReadings as doubt:
            mark = _settle(table, column, line, str(doubt), marks_shown(cells), lenient)
            value = read(cell, mark)
        values.append(math.nan if value is None else value)
    return values


def _settle(table: Table, column: int, line: int, text: str, shown: set[str], lenient: bool) -> str:
    """By the other numbers of the column, or else of the table, or else by the separator of the cells."""
    delimiter = table.sheet.delimiter
    if not shown and delimiter == ";" and "," in text:
        return "comma"
    if len(shown := shown or table.marks) == 1:
        return next(iter(shown))
    if not shown and (delimiter == "," or ("." in text and delimiter != ";")):
        return "point"
    choices = table.hints.how("decimal", "point", "comma")
    advice = f"{both_readings(text)} Say which mark is decimal, with {choices}."
    if lenient and "." in text:
        table.cautions.append(f"At line {line}, {advice} It was read with a decimal point.")
        return "point"
    raise ModelError(table.place(line, column), advice)


def as_time(bare: float, wanted: float) -> Read:
    """Reads a length of time. These are the seconds in the unit of a bare number, and of the result."""

    def read(cell: str, mark: str | None) -> float | None:
        if (number := read_number(cell, mark)) is not None:
            return number * (bare / wanted)
        seconds = read_span(cell, mark)
        return None if seconds is None else seconds / wanted

    return read
