"""The options that several commands share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from montesim.model.errors import ModelError, Place

if TYPE_CHECKING:
    from montesim.model.plant import Plant


def _option(flag: str, metavar: str, panel: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_CHANGE, _ASK, _RUN, _SOLVE = "Change the model", "What to report", "How to simulate", "How to solve"
_CHAIN = "For a chain in a CSV file"

Model = Annotated[
    str, Argument(metavar="MODEL", help="A model file, a chain in a CSV file, or a bundled scenario's name.")
]
Set = Annotated[list[str] | None, _option("--set", "NAME=VALUE", _CHANGE, "Change a parameter. Repeatable.")]
Repair = Annotated[
    str | None,
    _option(
        "--repair", "SPEC", _CHANGE, "Reshape every repair time at the same mean: fixed, lognormal:cv=2, ..."
    ),
]
Failure = Annotated[
    str | None, _option("--failure", "SPEC", _CHANGE, "The same for every life: weibull:shape=2, ...")
]
Up = Annotated[list[str] | None, _option("--up", "S1,S2,...", _CHAIN, "The states in which the plant is up.")]
Failed = Annotated[
    list[str] | None, _option("--failed", "S1,S2,...", _CHAIN, "Its failed states. Default: the others.")
]
Start = Annotated[
    str | None, _option("--start", "S", _CHAIN, "The state that it starts in. Default: the first.")
]
Horizon = Annotated[
    str | None,
    _option("--horizon", "T", _ASK, "Averages from the start to T, such as 8760 or 2yr, not the long run."),
]
At = Annotated[
    list[str] | None,
    _option("--at", "T1,T2,...", _ASK, "Also point availability and reliability at these times."),
]
Measure = Annotated[list[str] | None, _option("--measure", "NAME", _ASK, "Only this measure. Repeatable.")]
Breakdown = Annotated[
    bool, Option("--breakdown", help="Also each piece of equipment and each crew.", rich_help_panel=_ASK)
]
Target = Annotated[
    str | None,
    _option("--target", "95%", _ASK, "Also the chance that availability over the horizon is below this."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document.", rich_help_panel=_ASK)]
Precision = Annotated[
    str | None,
    _option("--precision", "1%", _RUN, "Go on until each 95% interval's relative half-width is this."),
]
Runs = Annotated[int | None, _option("--runs", "N", _RUN, "Make this many runs instead.")]
MaxSeconds = Annotated[
    float | None, _option("--max-seconds", "S", _RUN, "Stop after this long at the latest.")
]
Seed = Annotated[int | None, _option("--seed", "N", _RUN, "Repeat an earlier result. Default: a new seed.")]
Workers = Annotated[int | None, _option("--workers", "N", _RUN, "Threads to use. Default: all cores.")]
Engine = Annotated[str, _option("--engine", "fast|simpy", _RUN, "The compiled engine (default), or SimPy.")]
Rare = Annotated[
    bool,
    Option(
        "--rare/--no-rare", help="Use rare-event simulation where failures are rare.", rich_help_panel=_RUN
    ),
]
Scheduler = Annotated[
    str | None, _option("--scheduler", "ADDRESS", _RUN, "Make the runs on this Dask cluster.")
]
Checkpoint = Annotated[
    str | None, _option("--checkpoint", "FILE", _RUN, "Keep progress in this file, and resume from it.")
]
Log = Annotated[
    str | None,
    _option("--event-log", "FILE", _ASK, "Also write one SimPy run to the horizon as CSV, move by move."),
]
Method = Annotated[
    str, _option("--method", "auto|rk5|rk4", _SOLVE, "For a horizon or curves. auto is uniformization.")
]
Step = Annotated[str | None, _option("--step", "H", _SOLVE, "A fixed Runge-Kutta step. Default: a safe one.")]


def read_plant(
    model: str,
    settings: list[str] | None,
    repair: str | None,
    failure: str | None,
    up: list[str] | None,
    failed: list[str] | None,
    start: str | None,
) -> Plant:
    from montesim.model.loading import is_table, read_recipe, read_table

    values = _pairs(settings or [], Place("--set"))
    given = {
        key: value
        for key, value in {"up": split(up), "failed": split(failed), "start": start}.items()
        if value
    }
    if given and not is_table(model):
        raise ModelError(
            Place(f"--{next(iter(given))}"), "this is for a chain in a CSV file. A model file says it itself."
        )
    recipe = read_table(model, given, values) if is_table(model) else read_recipe(model)
    recipe = recipe.with_parameters(values, Place("--set"))
    for kind, spec in (("repair", repair), ("failure", failure)):
        if spec is not None:
            dist, _, shape = spec.partition(":")
            place = Place(f"--{kind}")
            recipe = recipe.with_shape(
                kind, dist.strip(), _pairs(shape.split(",") if shape else [], place), place
            )
    return recipe.build()


def _pairs(texts: list[str], place: Place) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise ModelError(place, f"found '{text}'. Write NAME=VALUE.")
        pairs[name.strip()] = value.strip()
    return pairs


def split(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or [] for part in text.split(",")]
