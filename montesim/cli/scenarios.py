"""Listing the bundled scenarios, and handing one out."""

from __future__ import annotations

import json
import os
import sys
from pathlib import Path

from montesim.files import write_atomically
from montesim.model.errors import ModelError, Place, require_known
from montesim.model.loading import read_recipe, scenarios


def show_all(as_json: bool) -> None:
    titles = {name: read_recipe(path).spec.name for name, path in scenarios().items()}
    lines = [f"{name:<20}{title}" for name, title in titles.items()]
    lines += ["", "To start from one: montesim examples furnace -o plant.yaml"]
    print(json.dumps({"scenarios": titles}, indent=2) if as_json else "\n".join(lines))


def hand_out(name: str, output: str | None, as_json: bool) -> None:
    require_known(name, scenarios(), "scenario", Place("NAME"))
    path = scenarios()[name]
    text = path.read_text(encoding="utf-8")
    tables = [each.file for each in read_recipe(path).spec.profiles.values() if each.file]
    if output is not None:
        beside = {
            Path(output).parent / table: (path.parent / table).read_text(encoding="utf-8") for table in tables
        }
        _write_new({**beside, Path(output): text})
        print(
            f"Wrote {' and '.join([output, *map(str, beside)])}. Next: montesim check {output}",
            file=sys.stderr,
        )
    elif tables:
        print(f"It also needs {', '.join(tables)}, which '-o FILE' writes beside it.", file=sys.stderr)
    if as_json:
        print(json.dumps({"name": name, "text": text}, indent=2))
    elif output is None:
        print(text, end="")


def _write_new(files: dict[Path, str]) -> None:
    for path in filter(os.path.lexists, files):
        raise ModelError(Place(str(path)), "it exists already. Choose another name or folder, or remove it.")
    for path, text in files.items():
        write_atomically(path, text)
