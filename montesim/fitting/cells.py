"""The chosen columns as arrays, with an account of every row that is left out."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from analytic.chains import Array
from montesim.fitting.choices import Choices
from montesim.model.errors import ModelError, Place, suggest
from montesim.model.reading.columns import as_time, read_column
from montesim.model.reading.headings import folded
from montesim.model.reading.numbers import is_missing, read_number
from montesim.model.units import SECONDS, SPELLINGS

MAX_GROUPS = 20_000
LONGEST = 1e15  # far beyond any real time, and small enough to square
Mask = Any


class Cells:
    """`kept` marks the rows that are still in use. Times are in `time_unit`."""

    def __init__(self, choices: Choices, where: Iterable[str], unit: str | None, time_unit: str) -> None:
        self.choices, self.table, self.time_unit = choices, choices.table, time_unit
        if unit is not None and str(unit).casefold() not in SPELLINGS:
            raise ModelError(Place("unit"), f"unknown unit '{unit}'. {suggest(str(unit), SECONDS)}")
        self.unit = None if unit is None else SPELLINGS[unit.casefold()]
        self.notes: list[str] = []
        conditions = [self._condition(text) for text in where]
        wanted = {*choices.columns.values(), *choices.clocks.values(), *(each[0] for each in conditions)}
        self.line_list, self.by_column = self.table.read(wanted)
        self.lines, self.kept = np.array(self.line_list, int), np.ones(len(self.line_list), bool)
        for column, text, test in conditions:
            self.leave_out(~self._each(column, test, bool), f"for which '{text}' does not hold")
        self.is_filtered, self.unwanted = bool(conditions), ~self.kept

    def _condition(self, text: str) -> tuple[int, str, Callable[[str], bool]]:
        if not (found := re.fullmatch(r"(.+?) *(!=|==?) *(.*)", str(text))):
            raise ModelError(Place("where"), f"found '{text}'. Write COLUMN=A,B or COLUMN!=A,B.")
        values = [each.strip().casefold() for each in found[3].split(",")]
        starts = tuple(each[:-1] for each in values if each.endswith("*"))

        def holds(cell: str) -> bool:
            return (cell.casefold() in values or cell.casefold().startswith(starts)) != (found[2] == "!=")

        return self.table.find(found[1], Place("where")), text, holds

    def _each(self, column: int, read: Callable[[str], Any], kind: type) -> Any:
        """For a column in which few texts come many times."""
        cells = self.by_column[column]
        meanings = {cell: read(cell) for cell in dict.fromkeys(cells)}
        return np.fromiter(map(meanings.__getitem__, cells), kind, len(cells))

    def meanings(self, role: str, read: Callable[[str], Any], kind: type) -> Any:
        return self._each(self.choices.columns[role], read, kind)

    def texts(self, role: str) -> list[str]:
        return self.by_column[self.choices.columns[role]]

    def leave_out(self, rows: Mask, reason: str) -> None:
        self.table.omissions.add(reason, self.lines[rows & self.kept])
        self.kept &= ~rows

    def unreadable(self, rows: Mask, role: str, advice: str) -> None:
        """If most cannot be read, the fault is in how the column was understood."""
        column, bad = self.choices.columns[role], np.flatnonzero(rows & self.kept)
        if not len(bad):
            return
        first = self.by_column[column][bad[0]][:40]
        if 2 * len(bad) > self.kept.sum():
            problem = f"{len(bad):,} of its {self.kept.sum():,} cells cannot be read, such as '{first}'."
            raise ModelError(self.table.place(int(self.lines[bad[0]]), column), f"{problem} {advice}")
        example = f" (such as '{first}')" if first else ""
        self.leave_out(rows, f"whose '{self.choices.heading(column).text}' cannot be read{example}")

    def empty(self, role: str, also: Iterable[str] = ()) -> Mask:
        words = set(also)
        return np.array(
            [len(cell) < 14 and (is_missing(cell) or cell.casefold() in words) for cell in self.texts(role)],
            bool,
        )

    def names(self, default: str) -> tuple[Any, list[str]]:
        """Each row's equipment by its number, and the names. Case and spacing do not tell names apart."""
        if "equipment" not in self.choices.columns:
            return np.zeros(len(self.lines), int), [default]
        self.leave_out(self.meanings("equipment", lambda cell: not cell, bool), "with no equipment")
        numbers, names = dict[str, int](), list[str]()

        def number(cell: str) -> int:
            name = " ".join("".join(each if each.isprintable() else " " for each in cell).split()).replace(
                "`", "'"
            )
            name = name.removesuffix(".0") if name[:-2].isdigit() else name
            if numbers.setdefault(name.casefold(), len(names)) == len(names):
                names.append(name or "(blank)")
            return numbers[name.casefold()]

        return self.meanings("equipment", number, int), names

    def amounts(self, role: str, bare: float) -> Array:
        column = self.choices.columns[role]
        cells = self.by_column[column]
        found = np.array(
            read_column(self.table, column, self.line_list, cells, as_time(bare, SECONDS[self.time_unit]))
        )
        return np.where(abs(found) < LONGEST, found, np.nan)

    def counts(self) -> Array:
        if "count" not in self.choices.columns:
            return np.ones(len(self.lines))
        counts = self.amounts("count", SECONDS[self.time_unit])
        self.unreadable(
            ~((counts >= 0) & (counts == counts.round()) & (counts < 1e9)), "count", "Write whole numbers."
        )
        self.leave_out(counts == 0, "with a count of 0")
        return counts

    def unit_of(self, role: str) -> float:
        column = self.choices.columns[role]
        heading = self.choices.heading(column)
        if known := self.unit or (not heading.per and heading.seconds):
            return known
        if any(read_number(cell, "point") is not None for cell in self.table.sample(column)[:50]):
            how = self.table.hints.how("unit", "UNIT")
            self.notes.append(
                f"'{heading.text}' has no unit of time, and was taken as {self.time_unit}. "
                f"If not, give {how}."
            )
        return SECONDS[self.time_unit]

    def lengths(self, role: str) -> Array:
        return self.amounts(role, self.unit_of(role))

    def unused(self) -> Iterator[str]:
        """With a hint for a column that sorts the rows into kinds."""
        free = [each for each in self.choices.free() if each not in self.by_column]
        if free:
            yield f"Not used: {', '.join(repr(self.choices.heading(each).text) for each in free[:12])}."
        for column in free if not self.is_filtered else ():
            kinds: Mapping[str, int] = Counter(self.table.sample(column))
            heading = self.choices.heading(column)
            if 1 < len(kinds) <= 30 and set(folded(heading.text).split()) & _KINDS:
                common = sorted(kinds, key=lambda kind: -kinds[kind])[:4]
                how = self.table.hints.how("where", f"'{heading.text}!={common[0]}'")
                yield (
                    f"Every row was counted, whatever its '{heading.text}' ({', '.join(common)}). "
                    f"To leave some out, give {how} or the like."
                )
                return


_KINDS = {
    "type",
    "category",
    "cat",
    "class",
    "kind",
    "cause",
    "reason",
    "mode",
    "planned",
    "level",
    "status",
    "event",
}
