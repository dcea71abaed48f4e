"""Dates and times of day.

The order of day and month is settled once for a whole file. dateutil and pandas guess it row by row or
from the first row, which misreads some files silently.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, datetime
from functools import lru_cache

from montesim.model.reading.numbers import plain

DAY = 86_400
ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = datetime(1970, 1, 1)
EXCEL_ZERO = (datetime(1899, 12, 30) - _EPOCH).total_seconds()

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar jän janv janvier ene enero",
            "feb february februar févr février febrero",
            "mar march mär märz mrz mars marzo",
            "apr april avr avril abr abril",
            "may mai mayo",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august août ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember déc décembre dic diciembre",
        ),
        1,
    )
    for name in names.split()
}
_CLOCK = re.compile(
    r"(?:t|,? +(?:at )?)(\d{1,2})(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?", re.ASCII)


@lru_cache(maxsize=1 << 16)
def _days(text: str) -> dict[str, int]:
    """Since 1970, under each order that makes it a date."""
    text = _WEEKDAY.sub("", text)
    words = re.findall(r"[0-9]+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if numeric := _NUMERIC.fullmatch(text):
        a, _, b, c = numeric.groups()
        parts = {"dmy": (c, b, a), "mdy": (c, a, b)} | ({"ymd": (a, b, c)} if len(c) < 4 else {})
        parts = dict.fromkeys(ORDERS, (a, b, c)) if len(a) == 4 else parts
    elif re.fullmatch(r"(19|20)[0-9]{6}", text):
        parts = dict.fromkeys(ORDERS, (text[:4], text[4:6], text[6:]))
    elif len(words) == 3 and len(months := [each for each in words if each in _MONTHS]) == 1:
        first, second = (each for each in words if each not in months)
        year, day = (first, second) if len(first) == 4 else (second, first)
        parts = dict.fromkeys(ORDERS, (year, str(_MONTHS[months[0]]), day))
    else:
        return {}
    found = {order: _day(*each) for order, each in parts.items()}
    return {order: day for order, day in found.items() if day is not None}


def _day(year: str, month: str, day: str) -> int | None:
    try:
        century = {2: 2000 if int(year) < 69 else 1900, 4: 0}[len(year)]
        return date(century + int(year), int(month), int(day)).toordinal() - _EPOCH.toordinal()
    except (KeyError, ValueError, OverflowError):
        return None


def _split(text: str) -> tuple[str, float | None]:
    """The date, and the seconds since its midnight."""
    text = plain(text[:100]).casefold()
    if not (clock := _CLOCK.search(text)):
        return text, 0.0
    hours, minutes, seconds, half, _, sign, zone_hours, zone_minutes = clock.groups("0")
    hour, second = int(hours), float(seconds.replace(",", "."))
    if hour > (24 if half == "0" else 12) or int(minutes) > 59 or second >= 61:
        return text, None
    hour = hour if half == "0" else hour % 12 + 12 * (half == "p")
    zone = (3600 * int(zone_hours) + 60 * int(zone_minutes)) * (-1 if sign == "-" else 1)
    return text[: clock.start()], 3600 * hour + 60 * int(minutes) + second - zone


def is_date(text: str) -> bool:
    return read_date(text, "dmy") is not None or read_date(text, "mdy") is not None


def read_date(text: str, order: str) -> float | None:
    """In seconds since 1970. A time with a zone is moved to UTC."""
    if text[4:5] == "-" and len(text) == 19:  # most large logs, and ten times as fast
        try:
            return (datetime.fromisoformat(text) - _EPOCH).total_seconds()
        except (ValueError, TypeError):
            pass
    day, seconds = _split(text)
    days = _days(day).get(order)
    return None if days is None or seconds is None else days * DAY + seconds


class UnclearOrder(ValueError):
    """Its arguments are a date that shows the doubt, the problem, and the orders to choose from."""


def find_order(cells: Iterable[str]) -> str | None:
    """None if it makes no difference."""
    written = {cell.partition(" ")[0]: cell for cell in cells if cell[4:5] != "-" or cell[2:3] == "-"}
    days = {cell: _days(_split(cell)[0]) for cell in written.values()}
    telling = {cell: each for cell, each in days.items() if len(each) < 3 or len(set(each.values())) > 1}
    if not (telling := {cell: each for cell, each in telling.items() if each}):
        return None
    # By custom, a year of two digits comes first only with hyphens, and dots put the day first.
    usual = [each for each in ORDERS if each != "ymd" or all("-" in cell[:3] for cell in telling)]
    fitting = [order for order in usual if all(order in each for each in telling.values())]
    if not fitting:
        best = max(usual, key=lambda order: sum(order in each for each in telling.values()))
        odd = next(cell for cell, each in telling.items() if best not in each)
        raise UnclearOrder(odd, "is not in the same order of day and month as the other dates", usual)
    if "dmy" in fitting and all("." in cell[:3] for cell in telling):
        return "dmy"
    for cell, each in telling.items():
        if len({each[order] for order in fitting}) > 1:
            raise UnclearOrder(cell, "may have the day or the month first, and no other date tells", fitting)
    return fitting[0]


def show_date(seconds: float) -> str:
    day, rest = divmod(round(seconds / 60), 1440)
    return f"{date.fromordinal(max(day + _EPOCH.toordinal(), 1))} {rest // 60:02}:{rest % 60:02}"
