"""Reading a CSV file that a model names."""

from __future__ import annotations

import csv
import io
from pathlib import Path

from montesim.model.errors import ModelError, Place
from montesim.model.source import on_line, read_text


def find_table(folder: Path, file: str, place: Place) -> Path:
    if not (path := folder / file).is_file():
        raise ModelError(place, f"there is no file {path}. Give its path from the model's folder.")
    return path


def read_rows(path: Path, titled: bool = False) -> tuple[list[tuple[int, list[str]]], bool]:
    """The rows that are not blank, each with its line; and whether a comma may be a decimal mark."""
    text = read_text(path, str(path))
    first = text.lstrip().partition("\n")[0]
    if titled:
        first = next((line for line in text.splitlines()[:50] if set(line) & set(",;\t")), first)
    delimiter = max(",;\t", key=first.count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise ModelError(
            on_line(str(path), reader.line_num), f"not valid CSV: {error}. Check the quotes."
        ) from None
    return [(line, row) for line, row in rows if any(row) and row[0] != "sep="], delimiter == ";"
