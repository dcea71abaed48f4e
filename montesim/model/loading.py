"""Finding a model: a file, a bundled scenario or a mapping."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from montesim.model.chains.listing import read_listing
from montesim.model.errors import ModelError, Place, suggest
from montesim.model.plant import Plant
from montesim.model.profiles import read_column
from montesim.model.recipe import Recipe
from montesim.model.schema import validate
from montesim.model.source import read_file

Model = Plant | str | os.PathLike[str] | Mapping[str, Any]


def scenarios() -> dict[str, Path]:
    """The bundled model files by name: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "scenarios" if (package / "scenarios").is_dir() else package.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load(model: Model) -> Plant:
    """Read and check a model, given as a path, the name of a bundled scenario, or a mapping.

    Raises `ModelError`, which names the file, line and field.
    """
    return model if isinstance(model, Plant) else read_recipe(model).build()


def read_recipe(model: str | os.PathLike[str] | Mapping[str, Any]) -> Recipe:
    if not isinstance(model, str | os.PathLike):
        return _recipe(model, Place("model"), Path("plant"))
    path = _find(os.fspath(model))
    if is_table(path):
        return _table_recipe(path, {}, {})
    data, top = read_file(path, os.fspath(model))
    return _recipe(data, top, path)


def _recipe(data: Any, top: Place, path: Path) -> Recipe:
    spec = validate(data, top)
    columns = {
        name: read_column(each, top.at("profiles", name), path.parent) for name, each in spec.profiles.items()
    }
    chain = read_listing(spec.chain, top.at("chain"), path.parent) if spec.chain else None
    return Recipe(spec, top, path.stem, columns, chain, files=(str(path),))


def is_table(model: str | os.PathLike[str]) -> bool:
    return Path(model).suffix.lower() in (".csv", ".tsv")


def read_table(model: str, options: Mapping[str, Any], parameters: Mapping[str, str]) -> Recipe:
    """A chain in a CSV file, with what the command line says of it."""
    return _table_recipe(_find(model), options, parameters, flags=True)


def _table_recipe(
    path: Path, options: Mapping[str, Any], parameters: Mapping[str, str], flags: bool = False
) -> Recipe:
    top = Place(str(path))
    spec = validate({"chain": {"file": path, **options}, "parameters": dict(parameters)}, top)
    assert spec.chain
    listing = read_listing(spec.chain, top, Path())
    spec = spec.model_copy(update={"time_unit": listing.unit or spec.time_unit})
    return Recipe(spec, top, path.stem, {}, replace(listing, flags=flags), files=(str(path),))


def _find(name: str) -> Path:
    bundled = scenarios()
    if name in bundled and not os.path.isfile(name):
        return bundled[name]
    if not os.path.exists(name):
        nearby = [str(path) for path in Path(name).parent.glob("*.y*ml")]
        raise ModelError(
            Place(name), f"no such file or bundled scenario. {suggest(name, [*bundled, *nearby])}"
        )
    return Path(name)
