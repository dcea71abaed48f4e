"""The words with which records say what happened."""

from __future__ import annotations

from collections.abc import Iterable

from montesim.model.reading.headings import folded


def _meaning(value: object, words: str) -> dict:
    return dict.fromkeys(words.split(", "), value)


# Whether a time ended in its event.
ENDED = _meaning(
    True, "f, failed, failure, fail, broken, dead, observed, event, complete, completed, closed, repaired"
)
ENDED |= _meaning(
    False, "s, c, censored, right censored, suspended, suspension, running, survived, working, alive"
)
ENDED |= _meaning(False, "still running, in service, open, ongoing")
TRUTHS = _meaning(True, "1, 1 0, yes, y, true, t, x, ja, wahr") | _meaning(
    False, "0, 0 0, no, n, false, nein, falsch"
)

# "Start" and "end" are those of a fault, unless failures come between them.
GOING, BACK, START, END, STOP = "down", "up", "start", "end", "stop"
EVENTS = _meaning(GOING, "down, failure, failed, fail, fault, trip, tripped, breakdown, report, off")
EVENTS |= _meaning(
    BACK, "up, repair, repaired, restored, restart, restarted, recovered, cleared, resolved, on"
)
EVENTS |= (
    _meaning(START, "start, begin, started") | _meaning(END, "end, ended") | _meaning(STOP, "stop, stopped")
)
for _what in ("fault", "failure", "outage", "down", "downtime", "alarm"):
    EVENTS |= _meaning(GOING, f"{_what} start, {_what} begin") | _meaning(BACK, f"{_what} end")
STARTS = {START}


def status_words(cells: Iterable[str]) -> str | None:
    """ "words" if they all say failed or censored, "truths" if they all say yes or no, or else None."""
    words = set(map(folded, set(cells)))
    return "words" if words <= ENDED.keys() else "truths" if words <= TRUTHS.keys() | {"f"} else None
