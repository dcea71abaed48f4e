"""Samples from a list of durations."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from montesim.fitting import choices as c
from montesim.fitting.cells import Cells, Mask
from montesim.fitting.samples import Records, Sample, Tally, rows_by_group
from montesim.fitting.statuses import ENDED, TRUTHS, status_words
from montesim.model.errors import ModelError
from montesim.model.reading.headings import folded

_CENSORING = {"censored", "censor", "censoring", "cens", "suspended", "suspension", "running"}


def read_durations(cells: Cells, name: str, quantity: str | None, failed: list[str], pool: bool) -> Records:
    roles = cells.choices.columns
    groups, names = cells.names(name)
    counts, ended = cells.counts(), _ended(cells, failed)
    if "equipment" in roles and not pool and 2 * len(names) > len(groups) > 3:
        pool = True
        cells.notes.append("Few names come twice, so all the rows were taken as one group.")
    samples, usable = list[Sample](), cells.kept
    for role in ("duration", "repair") if "repair" in roles else ("duration",):
        cells.kept = usable.copy()  # a row may give one of its two times
        times, kind = cells.lengths(role), "repair" if role == "repair" else quantity or _quantity(cells)
        column = cells.choices.heading(roles[role]).text
        cells.leave_out(cells.empty(role), f"with no '{column}'")
        cells.unreadable(np.isnan(times), role, "Write numbers, or times such as 4.5 h or 1:30.")
        cells.leave_out(times < 0, f"with a negative '{column}'")
        cells.leave_out(times < 1e-12, "of zero length")
        done = ended if role == "duration" else np.ones_like(ended)
        for number, rows in rows_by_group(groups * (not pool), cells.kept):
            seen, running = rows[done[rows]], rows[~done[rows]]
            steps = np.diff(times[rows])
            # Sorted rows, or those of many units, tell nothing of a trend.
            in_order = kind == "failure" and not pool and done[rows[:-1]].all() and (counts[rows] == 1).all()
            in_order = in_order and (steps > 0).any() and (steps < 0).any()
            sequences = [(times[seen], float(times[running].sum()))] if in_order else []
            observed, censored = (Tally.of(times[each], counts[each]) for each in (seen, running))
            samples.append(Sample(name if pool else names[number], kind, observed, censored, sequences))
    return Records(samples, {}, {})


def _quantity(cells: Cells) -> str:
    choices = cells.choices
    for words in (
        choices.heading(choices.columns["duration"]).words,
        set(folded(Path(cells.table.source).stem).split()),
    ):
        if words & c.REPAIR or words & c.LIFE:
            return "repair" if words & c.REPAIR else "failure"
    how = cells.table.hints.how("quantity", "repair")
    cells.notes.append(f"The times were taken as running times. If they are repair times, give {how}.")
    return "failure"


def _ended(cells: Cells, failed: Iterable[str]) -> Mask:
    """Whether each row's time ended in its event."""
    choices, table = cells.choices, cells.table
    if "status" not in choices.columns:
        return np.ones(len(cells.lines), bool)
    column, seen = choices.columns["status"], list(dict.fromkeys(cells.texts("status")))
    heading, how = choices.heading(column), table.hints.how("failed", "VALUE")
    meanings: dict[str, bool] = ENDED
    if wanted := set(map(folded, map(str, failed))):
        meanings = {folded(each): folded(each) in wanted for each in seen if each}
        if not any(meanings.values()):
            raise ModelError(
                table.place(None, column), f"it has no such value. Give {how}, from: {', '.join(seen[:10])}."
            )
    elif status_words(filter(None, seen)) != "words" and any(folded(each) in TRUTHS for each in seen):
        is_censoring = bool(heading.words & _CENSORING)
        meanings = {word: truth != is_censoring for word, truth in (TRUTHS | {"f": False}).items()}
        if len({meanings.get(folded(each)) for each in seen if each}) == 1:  # only the marked rows are filled
            meanings[""] = not meanings.get(folded(max(seen)))
    codes = cells.meanings("status", lambda cell: meanings.get(folded(cell), -1), int)
    if (strange := (codes < 0) & cells.kept & ~cells.empty("status")).sum() > cells.kept.sum() / 20:
        first = int(np.flatnonzero(strange)[0])
        problem = f"'{cells.texts('status')[first][:40]}' may mean failed or not."
        advice = f"Say which values mean failed with {how}, or give {table.hints.how('status', 'none')}."
        raise ModelError(table.place(int(cells.lines[first]), column), f"{problem} {advice}")
    cells.unreadable(codes < 0, "status", f"Say which values mean failed with {how}.")
    marks = [f"'{each}'" for each in seen if meanings.get(folded(each)) is False][:5]
    if marks:
        cells.notes.append(f"Rows whose '{heading.text}' is {' or '.join(marks)} are censored.")
    return codes == 1
