"""Errors that say where the input is wrong and what to do about it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Place:
    """A field of a model file, or an option."""

    source: str
    keys: Keys = ()
    lines: Mapping[Keys, int] = field(default_factory=dict, repr=False, compare=False)

    def at(self, *keys: str | int) -> Place:
        return replace(self, keys=self.keys + keys)

    @property
    def line(self) -> int | None:
        """The field's line or, for a field left out, that of its nearest parent."""
        parents = (self.keys[:length] for length in range(len(self.keys), -1, -1))
        return next((self.lines[keys] for keys in parents if keys in self.lines), None)

    @property
    def field_name(self) -> str:
        return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.keys).lstrip(".")

    def __str__(self) -> str:
        file = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{file}: {self.field_name}" if self.keys else file


class ModelError(ValueError):
    """A model or an option that montesim refuses. The message says where, and what to do."""

    def __init__(self, place: Place, problem: str) -> None:
        super().__init__(place, problem)
        self.place = place
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.place}: {self.problem}"


class ModelWarning(UserWarning):
    """A model that runs, but may not mean what its author meant."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    spellings = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(word.lower(), spellings, n=1):
        return f"Did you mean '{spellings[nearest[0]]}'?"
    if not spellings:
        return "The model defines none."
    names = list(spellings.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"


def require_known(word: str, known: Iterable[str], what: str, place: Place) -> None:
    if word not in known:
        raise ModelError(place, f"unknown {what} '{word}'. {suggest(word, known)}")
