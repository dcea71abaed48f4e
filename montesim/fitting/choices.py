"""Which column holds what: by the user's word, by its heading, or by its cells."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import NoReturn

from montesim.model.errors import ModelError, Place
from montesim.model.reading.dates import is_date
from montesim.model.reading.headings import Heading
from montesim.model.reading.tables import Table, is_value

ROLES = ("equipment", "down", "up", "duration", "status", "count")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


EQUIPMENT = _words(
    "equipment asset tag machine unit component device turbine node server aircraft vehicle engine pump fan "
    "group anlage aggregat maschine"
)
LABEL = _words("name id item system serial")
REMARK = _words(
    "description comment comments note notes remark remarks cause reason type category cat class mode"
)
DOWN = _words("down failed failure fail fault trip tripped breakdown ausfall")
UP = _words("up restored restore repaired returned return back restart restarted fixed resolved cleared")
EDGE = _words(
    "start started begin from end ended to finish finished stop stopped on off until beginn ende von bis"
)
LIFE = _words("life lifetime ttf tbf uptime running run operating age failure failures survival laufzeit")
REPAIR = _words("repair repairs ttr downtime down outage restoration restore reparaturzeit")
TIME = _words("time times duration length date timestamp datetime dauer")
STATUS = _words("status event censored censor censoring cens suspended suspension failed observed state kind")
COUNT = _words("count quantity qty n frequency freq weight anzahl")
_KNOWN = EQUIPMENT | LABEL | DOWN | UP | EDGE | LIFE | REPAIR | TIME | STATUS | COUNT


def is_known(heading: Heading) -> bool:
    return len(heading.words) < 5 and bool(heading.words & _KNOWN or (heading.seconds and not heading.key))


class Choices:
    """`given` has a column's name for each role that the user named, or "none" to leave the role empty."""

    def __init__(self, table: Table, given: Mapping[str, str | None]) -> None:
        self.table, self.columns = table, dict[str, int]()
        self.barred = {role for role, name in given.items() if str(name).casefold() == "none" and name}
        self.clocks: dict[str, int] = {}  # for a date whose time of day has its own column
        for role, name in given.items():
            if name is not None and role not in self.barred:
                self.columns[role] = table.find(str(name), Place(role))

    def heading(self, column: int) -> Heading:
        return self.table.headings[column]

    def free(self, test: Callable[[int], object] = lambda column: True) -> list[int]:
        """The columns that have no role yet, and hold something."""
        taken = {*self.columns.values(), *self.clocks.values()}
        return [
            each for each in self.table.filled if each not in taken and self.table.sample(each) and test(each)
        ]

    def named(self, words: frozenset[str], columns: Iterable[int]) -> list[int]:
        return [each for each in columns if self.heading(each).words & words]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        cells = self.table.sample(column)
        cells = cells[:: len(cells) // 50 + 1]
        return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0

    def holds_dates(self, column: int) -> bool:
        # 20250304 may be a count of anything.
        is_named = self.heading(column).words & (TIME | EDGE | DOWN | UP)
        return self.mostly(column, lambda cell: is_date(cell) and (is_named or not cell.isdigit()))

    def holds_amounts(self, column: int) -> bool:
        return self.mostly(column, is_value) and not self.holds_dates(column)

    def take(self, role: str, *ranks: list[int]) -> int | None:
        """The only column in the first rank that has any."""
        if (
            role not in self.columns
            and role not in self.barred
            and (found := next(filter(None, ranks), None))
        ):
            if found[1:]:
                self.ask(f"several columns could hold the {_MEANINGS[role]}", found, role)
            self.columns[role] = found[0]
        return self.columns.get(role)

    def ask(self, problem: str, candidates: Iterable[int], *roles: str) -> NoReturn:
        names = ", ".join(f"'{self.heading(each).text}'" for each in list(candidates)[:20])
        options = " and ".join(self.table.hints.how(role, "COLUMN") for role in roles)
        spare = (
            "" if roles[0] in ("down", "up", "duration") else f", or {self.table.hints.how(roles[0], 'none')}"
        )
        raise ModelError(self.table.place(), f"{problem}: {names}. Choose with {options}{spare}.")

    def take_equipment(self, by_cells: bool) -> None:
        free = self.free(lambda each: not self.holds_dates(each))
        labels = [each for each in free if not self.heading(each).words & (REMARK | TIME | COUNT)]
        exact = [each for each in labels if self.heading(each).key in EQUIPMENT - {"unit", "group"}]
        repeated = [
            each
            for each in labels
            if by_cells
            and not self.holds_amounts(each)
            and len(set(cells := self.table.sample(each))) < len(cells)
        ]
        self.take("equipment", exact, self.named(EQUIPMENT, labels), self.named(LABEL, repeated), repeated)

    def said(self) -> dict[str, str]:
        found = {role: self.heading(column).text for role, column in self.columns.items()}
        return found | {
            role: f"{found[role]} and {self.heading(each).text}" for role, each in self.clocks.items()
        }


_MEANINGS = {
    "equipment": "equipment's name",
    "down": "time of going down",
    "up": "time of coming back up",
    "duration": "durations",
    "status": "status",
    "count": "counts",
    "time": "time of each event",
}
