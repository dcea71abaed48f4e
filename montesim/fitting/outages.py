"""The outages in a log, whether it gives each a row or gives each event one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from analytic.chains import Array
from montesim.fitting.cells import Cells
from montesim.fitting.clocks import Clock
from montesim.fitting.samples import rows_by_group
from montesim.fitting.statuses import BACK, END, EVENTS, GOING, START, STOP
from montesim.model.reading.headings import folded

_OPEN = ("open", "ongoing", "still down", "offen")
_DATES = "Write dates such as 2025-03-04 14:30."


class Outages(NamedTuple):
    """Arrays with an entry for each row, of which `cells.kept` marks those that are outages."""

    units: Any
    names: list[str]
    down: Array
    up: Array | None  # NaN if it is still open. None if the log has failures only.
    windows: dict[int, list[float]]  # the start and the end of a unit's record, where the log gives them


def read_outages(cells: Cells, clock: Clock, name: str) -> Outages:
    units, names = cells.names(name)
    by_length = "up" not in cells.choices.columns
    end = "duration" if by_length else "up"
    down, *rest = clock.read("down") if by_length else clock.read("down", "up")
    cells.unreadable(np.isnan(down), "down", _DATES)
    up = down + cells.lengths(end) if by_length else rest[0]
    cells.unreadable(
        np.isnan(up) & ~cells.empty(end, _OPEN), end, "Write times such as 4.5 h." if by_length else _DATES
    )
    cells.leave_out(up < down, "that end before they begin")
    cells.leave_out(up == down, "of zero length")
    if (
        by_length
        and clock.dated
        and "down" not in cells.choices.clocks
        and all(clock.shown(each).endswith("00:00") for each in down[cells.kept][:200])
    ):
        cells.notes.append("The dates have no time of day, so the outages of one day were laid end to end.")
        for _, rows in rows_by_group(units, cells.kept & ~np.isnan(up)):
            rows = rows[np.argsort(down[rows], kind="stable")]
            lengths = up[rows] - down[rows]
            waited = np.cumsum(lengths) - lengths
            down[rows] = waited + np.maximum.accumulate(down[rows] - waited)
            up[rows] = down[rows] + lengths
    return Outages(units, names, down, up, {})


def read_events(cells: Cells, clock: Clock, name: str) -> Outages:
    (units, names), roles = cells.names(name), cells.choices.columns
    if (
        "copy" in roles
        and (
            copies := cells.meanings(
                "copy", lambda cell: int(cell) if cell.isdecimal() and len(cell) < 7 else 0, int
            )
        ).any()
    ):
        distinct, units = np.unique(np.column_stack([units, copies]), axis=0, return_inverse=True)
        names = [f"{names[unit]} ({copy + 1})" for unit, copy in distinct]
    (times,) = clock.read("down")
    cells.unreadable(np.isnan(times), "down", _DATES)
    if "status" not in roles:
        return Outages(units, names, times, None, {})
    events = cells.meanings("status", lambda cell: EVENTS.get(folded(cell), ""), object)
    cells.leave_out(events == "", "whose event is neither a failure nor a return to service")
    seen, windows = set(events[cells.kept]), dict[int, list[float]]()
    if GOING not in seen:
        meanings = {STOP: GOING, START: BACK} if STOP in seen else {START: GOING, END: BACK}
        first, second = meanings
        cells.notes.append(f"'{first}' was taken as going down, and '{second}' as coming back up.")
        events = np.array([meanings.get(each, each) for each in events], object)
    for row in np.flatnonzero(cells.kept & (events != GOING) & (events != BACK)):
        windows.setdefault(int(units[row]), [np.nan, np.nan])[events[row] != START] = times[row]
        cells.kept[row] = False
    if BACK not in set(events[cells.kept]):
        return Outages(units, names, times, None, windows)
    return Outages(units, names, times, _paired(cells, units, times, events == GOING), windows)


def _paired(cells: Cells, units: Any, times: Array, going: Any) -> Array:
    """Each return ends the earliest fault that is open, so the unit is down while any is."""
    up, orphans = np.full(len(times), np.nan), np.zeros(len(times), bool)
    for _, rows in rows_by_group(units, cells.kept):
        rows = rows[np.lexsort((~going[rows], times[rows]))]
        depth = np.cumsum(np.where(going[rows], 1, -1))
        orphans[rows] = np.diff(np.minimum.accumulate(np.minimum(depth, 0)), prepend=0) < 0
        returns = rows[~going[rows] & ~orphans[rows]]
        faults = rows[going[rows]]
        if len(returns) < len(faults):
            # One that never ends must not take the next one's end. No later depth is below its own.
            depth = depth - np.minimum.accumulate(np.minimum(depth, 0))
            unended = going[rows] & (np.minimum.accumulate(depth[::-1])[::-1] >= depth)
            faults = rows[going[rows] & ~unended]
        up[faults] = times[returns]
    cells.leave_out(orphans, "that end an outage which had not begun")
    cells.kept &= going
    cells.leave_out(up == times, "of zero length")
    return up
