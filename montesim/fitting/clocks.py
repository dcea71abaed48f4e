"""A log's times: dates, a spreadsheet's day numbers, or times since some start."""

from __future__ import annotations

from typing import Any

import numpy as np

from analytic.chains import Array
from montesim.fitting.cells import Cells
from montesim.model.errors import ModelError, Place
from montesim.model.reading import dates
from montesim.model.reading.columns import as_time
from montesim.model.reading.numbers import plain, read_number
from montesim.model.units import SECONDS

_EXCEL_DAYS, _UNIX_SECONDS = (29_221, 54_789), (6e8, 4e9)  # from 1980 to 2050, and from 1989 to 2096


class Clock:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.choices, self.table, self.time_unit = (
            cells,
            cells.choices,
            cells.table,
            cells.time_unit,
        )
        self.dated = False  # whether the times are on the calendar
        self._order: str | None = None
        self._bare = float(SECONDS[cells.time_unit])

    def read(self, *roles: str) -> list[Array]:
        """Columns of dates, or of times since some start, all read in the same way."""
        columns = [self.choices.columns[role] for role in roles]
        if any(map(self.choices.holds_dates, columns)):
            self.dated, self._order = True, self.table.hints.dates or self._find_order(columns)
            return [self._dates(role) for role in roles]
        numbers = [self.cells.amounts(role, SECONDS[self.time_unit]) for role in roles]
        known = self.cells.unit or any(self.choices.heading(each).seconds for each in columns)
        ends = np.nanquantile(np.append(numbers[0], np.zeros(int(np.isnan(numbers[0]).all()))), [0.05, 0.95])
        for name, (low, high), zero, seconds in (
            ("a spreadsheet's dates", _EXCEL_DAYS, dates.EXCEL_ZERO, dates.DAY),
            ("Unix times", _UNIX_SECONDS, 0, 1),
        ):
            if not known and low <= ends[0] and ends[1] < high:
                how = self.table.hints.how("unit", "UNIT")
                self.cells.notes.append(
                    f"The times are numbers, and were taken as {name}. If they are not, give {how}."
                )
                self.dated, self._order = True, self.table.hints.dates
                return [
                    np.where(each > low / 2, np.round(zero + seconds * each), np.nan)
                    / SECONDS[self.time_unit]
                    for each in numbers
                ]
        self._bare = self.cells.unit_of(roles[0])
        return [
            self.cells.amounts(role, self.cells.unit or self.choices.heading(column).seconds or self._bare)
            for role, column in zip(roles, columns, strict=True)
        ]

    def _find_order(self, columns: list[int]) -> str | None:
        try:
            return dates.find_order(cell for column in columns for cell in self.cells.by_column[column])
        except dates.UnclearOrder as doubt:
            cell, problem, orders = doubt.args
        column = next(each for each in columns if cell in self.cells.by_column[each])
        place = self.table.place(self.cells.line_list[self.cells.by_column[column].index(cell)], column)
        raise ModelError(place, f"'{cell}' {problem}. Give {self.table.hints.how('dates', *orders)}.")

    def _dates(self, role: str) -> Array:
        cells, order = self.cells.texts(role), self._order or "dmy"
        if role in self.choices.clocks:
            clocks = self.cells.by_column[self.choices.clocks[role]]
            cells = [
                f"{day.removesuffix(' 00:00:00')} {clock or '?'}"
                for day, clock in zip(cells, clocks, strict=True)
            ]

        def read(cell: str) -> float:
            if (seconds := dates.read_date(cell, order)) is not None:
                return seconds
            # A cell that has lost its format among dates.
            days = read_number(cell, "point") or 0
            return (
                round(dates.EXCEL_ZERO + days * dates.DAY)
                if _EXCEL_DAYS[0] <= days < _EXCEL_DAYS[1]
                else np.nan
            )

        seconds = np.fromiter(map(read, cells), float, len(cells))
        # 1900 and 9999 are what databases put for no date.
        return np.where((seconds > -1.5e9) & (seconds < 7e9), seconds, np.nan) / SECONDS[self.time_unit]

    def option(self, given: Any, option: str) -> float | None:
        """An option's time, which is written as the log's are."""
        if given is None:
            return None
        text = plain(str(given))
        if not self.dated:
            found = as_time(self._bare, SECONDS[self.time_unit])(text, "point")
        else:
            both = {
                dates.read_date(text, order) for order in ([self._order] if self._order else ("dmy", "mdy"))
            }
            seconds = both - {None}
            found = (seconds.pop() or 0) / SECONDS[self.time_unit] if len(seconds) == 1 else None
        if found is None:
            example = "a date, such as 2025-12-31" if self.dated else "a time, such as 8760 h"
            raise ModelError(Place(option), f"found '{given}'. Write {example}.")
        return found

    def shown(self, moment: float) -> str:
        return (
            dates.show_date(moment * SECONDS[self.time_unit])
            if self.dated
            else f"{moment:.8g} {self.time_unit}"
        )
