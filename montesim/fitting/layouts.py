"""Telling a log of outages from a log of events and from a list of durations."""

from __future__ import annotations

import re
from itertools import pairwise

from montesim.fitting import choices as c
from montesim.fitting.choices import Choices
from montesim.fitting.statuses import EVENTS, GOING, STARTS, status_words
from montesim.model.reading.dates import read_date
from montesim.model.reading.headings import folded
from montesim.model.reading.numbers import read_number

OUTAGES, EVENT_LOG, DURATIONS = "outages", "events", "durations"
_CLOCK = re.compile(r"([01]?\d|2[0-4]):[0-5]\d(:[0-5]\d(\.\d+)?)?( ?[ap]\.?m\.?)?", re.IGNORECASE)


def find_layout(choices: Choices) -> str:
    """It gives every column that is needed its role."""
    roles = choices.columns
    if "duration" in roles and not roles.keys() & {"down", "up"}:
        layout = DURATIONS
    elif "up" not in roles and _take_events(choices):
        layout = EVENT_LOG
    else:
        layout = _take_outages(choices)
    if layout == DURATIONS:
        _take_durations(choices)
    else:
        choices.take_equipment(by_cells=True)
    if layout == EVENT_LOG and (copies := choices.free(lambda each: choices.heading(each).key == "copy")):
        roles["copy"] = copies[0]  # as in montesim's own event log
    return layout


def _take_events(choices: Choices) -> bool:
    """Rows such as 'down' and 'up', or the failures between a 'start' and an 'end'."""

    def holds_events(column: int) -> bool:
        words = {EVENTS.get(folded(cell)) for cell in choices.table.sample(column)}
        return (GOING in words and len(words - {None}) > 1) or len(words & STARTS) > 0 < len(
            words - STARTS - {None}
        )

    roles = choices.columns
    events = [roles["status"]] if "status" in roles else choices.named(c.STATUS, choices.free())
    if len(choices.free(choices.holds_dates)) > 1 or not (events := list(filter(holds_events, events))):
        return False
    if "status" in choices.barred:
        return False
    choices.take("status", events)
    amounts = choices.free(choices.holds_amounts)
    timed = [
        each for each in amounts if choices.heading(each).words & c.TIME or choices.heading(each).seconds
    ]
    if choices.take("down", choices.free(choices.holds_dates), timed) is None:
        choices.ask("no column is plainly the time of each event", choices.free(), "down")
    _take_clocks(choices)
    return True


def _take_outages(choices: Choices) -> str:
    roles, dates = choices.columns, choices.free(choices.holds_dates)
    amounts = choices.free(choices.holds_amounts)
    amounts = [each for each in amounts if not choices.mostly(each, _CLOCK.fullmatch)]
    moments = dates or choices.named(c.DOWN | c.UP | c.EDGE, amounts)
    if len(moments) > 2:
        moments = choices.named(c.DOWN | c.UP | c.EDGE, moments) or moments
    if not roles.keys() & {"down", "up"}:
        if len(moments) > 2 and dates:
            choices.ask("several columns hold times", moments, "down", "up")
        if len(moments) == 2 and (pair := _in_order(choices, moments[0], moments[1], bool(dates))):
            roles["down"], roles["up"] = pair
        elif (
            len(dates) == 1
            and not choices.named(c.LIFE - c.DOWN, amounts)
            and not _are_ages(choices, amounts)
        ):
            roles["down"] = dates[0]
        else:
            return DURATIONS
    elif "duration" not in roles:
        for role in ("down", "up"):
            choices.take(role, moments)
    if "down" not in roles:
        choices.ask("no column is plainly the time of going down", choices.free(), "down")
    _take_clocks(choices)
    if "up" not in roles and choices.take("duration", *_lengths(choices)[:2]) is None:
        return EVENT_LOG
    return OUTAGES


def _are_ages(choices: Choices, amounts: list[int]) -> bool:
    """As in 'hours to failure', or beside a column that says which are censored."""
    named = [each for each in choices.named(c.LIFE, amounts) if not choices.heading(each).words & c.REPAIR]
    timed = [each for each in named if choices.heading(each).seconds or "time" in choices.heading(each).words]
    return bool(timed or (amounts and _statuses(choices)[0]))


def _in_order(choices: Choices, first: int, second: int, are_dates: bool) -> tuple[int, int] | None:
    """By their names if those tell. 'Start' and 'stop' do not, so then the earlier one is the time down."""

    def value(cell: str) -> float | None:
        number = read_number(cell, "point")
        return number if not are_dates else read_date(cell, "dmy") or read_date(cell, "mdy")

    rows = zip(*(map(value, choices.table.aligned(each)[:200]) for each in (first, second)), strict=True)
    pairs = [(a, b) for a, b in rows if a is not None and b is not None]
    lead = sum((b > a) - (b < a) for a, b in pairs)
    words = [choices.heading(each).words for each in (first, second)]
    by_name = sum(
        sign * (bool(own & c.DOWN and not own & c.UP) - bool(own & c.UP))
        for sign, own in zip((1, -1), words, strict=True)
    )
    pair = (first, second) if (by_name or lead) >= 0 else (second, first)
    if are_dates:
        return pair
    # Numbers under 'down time' and 'up time' are lengths, unless each outage follows the last.
    downs = [each[pair[0] == second] for each in pairs]
    rising = sum(a <= b for a, b in pairwise(downs)) >= 0.8 * (len(downs) - 1)
    is_plain = all(own & c.EDGE for own in words) or all(
        choices.heading(each).key.startswith("time") for each in pair
    )
    is_forward = lead * (1 if pair[0] == first else -1) >= 0.5 * len(pairs)
    return pair if is_forward and (rising or (is_plain and not words[0] & {"failure", "repair"})) else None


def _take_clocks(choices: Choices) -> None:
    """A date with no time of day takes it from the column beside it."""
    for role in choices.columns.keys() & {"down", "up"}:
        column = choices.columns[role]
        if choices.holds_dates(column) and choices.mostly(
            column, lambda cell: ":" not in cell or cell.endswith(" 00:00:00")
        ):
            own = choices.heading(column).words - c.TIME
            clocks = choices.free(lambda each: choices.mostly(each, _CLOCK.fullmatch))
            for each in clocks:
                words = choices.heading(each).words
                if words - c.TIME == own and words & {"time"} and (own or each == column + 1):
                    choices.clocks[role] = each


def _lengths(choices: Choices) -> list[list[int]]:
    """The columns that may hold durations, in ranks."""
    others = c.STATUS - {"failed"} | c.COUNT | c.LABEL | {"cost", "no", "number", "rate", "code"}
    amounts = choices.free(
        lambda each: choices.holds_amounts(each) and not choices.heading(each).words & others
    )
    timed = [
        each for each in amounts if choices.heading(each).seconds or choices.heading(each).words & c.TIME
    ]
    named = [
        each
        for each in choices.named(c.LIFE | c.REPAIR, amounts)
        if status_words(choices.table.sample(each)) is None
    ]
    repairs = choices.named(c.REPAIR, named) if "down" in choices.columns else []
    return [
        repairs,
        list(dict.fromkeys([*timed, *named])),
        [each for each in amounts if not choices.heading(each).words & c.EQUIPMENT],
    ]


def _statuses(choices: Choices) -> tuple[list[int], list[int]]:
    """The columns that are surely the status, and those that look like one."""
    kinds = {each: status_words(choices.table.sample(each)) for each in choices.free()}
    plain = [
        each
        for each in kinds
        if choices.heading(each).words & c.STATUS - {"state", "kind"} and not choices.heading(each).seconds
    ]
    sure = [each for each in plain if kinds[each] or len(set(choices.table.sample(each))) < 6]
    sure += [
        each
        for each, kind in kinds.items()
        if kind == "words" or (kind and choices.heading(each).key == "failure")
    ]
    doubtful = [each for each, kind in kinds.items() if kind and len(set(choices.table.sample(each))) > 1]
    return list(dict.fromkeys(sure)), doubtful


def _take_durations(choices: Choices) -> None:
    roles = choices.columns
    choices.take(
        "count",
        choices.free(
            lambda each: (
                choices.heading(each).key in c.COUNT | {"number", "units"} and choices.holds_amounts(each)
            )
        ),
    )
    choices.take("status", _statuses(choices)[0])
    if "duration" not in roles:
        _, likely, possible = _lengths(choices)
        lives, repairs = choices.named(c.LIFE, likely), choices.named(c.REPAIR, likely)
        if len(lives) == len(repairs) == 1 and lives != repairs:
            roles["duration"], roles["repair"] = lives[0], repairs[0]
        elif (
            choices.take(
                "duration",
                likely,
                [each for each in possible if each not in _statuses(choices)[1]] or possible,
            )
            is None
        ):
            choices.ask(
                "no column holds durations or dates that can be read", choices.table.filled, "duration"
            )
    choices.take_equipment(by_cells=False)
    if "status" not in roles and "status" not in choices.barred and (doubtful := _statuses(choices)[1]):
        choices.ask("this may say which times are censored", doubtful, "status")
