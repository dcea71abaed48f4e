"""The commands. Each imports what it needs only when it runs, so that `--help` is quick."""

from __future__ import annotations

import json
import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

import montesim
from montesim.cli import options
from montesim.model.errors import ModelError, ModelWarning, Place

if TYPE_CHECKING:
    from montesim import Comparison, Plant, Result

DISAGREEMENT, BAD_INPUT, INTERRUPTED = 1, 2, 130
# Errors from the Python functions name an argument, which here is an option.
_OPTIONS = {
    "horizon",
    "at",
    "measure",
    "precision",
    "runs",
    "max_seconds",
    "seed",
    "workers",
    "engine",
    "method",
    "step",
    "target",
    "format",
    "scheduler",
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def main() -> None:
    warnings.simplefilter("ignore", ModelWarning)  # each is printed once, without Python's trimmings
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="montesim")
    except ModelError as error:
        place = error.place
        if place.source in _OPTIONS and not place.lines:
            place = replace(place, source=f"--{place.source.replace('_', '-')}")
        print(f"error: {place}: {error.problem}", file=sys.stderr)
        sys.exit(BAD_INPUT)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"montesim {montesim.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate the availability of repairable plant, solve it, and see whether the two agree.

    Try: montesim compare furnace
    """


@app.command()
def compare(
    model: options.Model,
    settings: options.Set = None,
    repair: options.Repair = None,
    failure: options.Failure = None,
    up: options.Up = None,
    failed: options.Failed = None,
    start: options.Start = None,
    horizon: options.Horizon = None,
    at: options.At = None,
    measure: options.Measure = None,
    breakdown: options.Breakdown = False,
    as_json: options.Json = False,
    precision: options.Precision = None,
    runs: options.Runs = None,
    max_seconds: options.MaxSeconds = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    engine: options.Engine = "fast",
    rare: options.Rare = True,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """Simulate, solve, and say whether the two agree."""
    plant = _plant(model, settings, repair, failure, up, failed, start)
    question = _question(horizon, at, measure, breakdown)
    effort: dict[str, Any] = {
        "precision": precision,
        "runs": runs,
        "max_seconds": max_seconds,
        "workers": workers,
    }
    effort |= {"rare": rare, "scheduler": scheduler, "checkpoint": checkpoint}
    found = _simulated(montesim.compare, plant, as_json, **question, **effort, seed=seed, engine=engine)
    if found.verdict == "disagree":
        raise typer.Exit(DISAGREEMENT)


@app.command()
def simulate(
    model: options.Model,
    settings: options.Set = None,
    repair: options.Repair = None,
    failure: options.Failure = None,
    up: options.Up = None,
    failed: options.Failed = None,
    start: options.Start = None,
    horizon: options.Horizon = None,
    at: options.At = None,
    measure: options.Measure = None,
    breakdown: options.Breakdown = False,
    as_json: options.Json = False,
    target: options.Target = None,
    event_log: options.Log = None,
    precision: options.Precision = None,
    runs: options.Runs = None,
    max_seconds: options.MaxSeconds = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    engine: options.Engine = "fast",
    rare: options.Rare = True,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """Estimate availability and the other measures, with 95% intervals."""
    plant = _plant(model, settings, repair, failure, up, failed, start)
    question = _question(horizon, at, measure, breakdown)
    if event_log is not None:
        _refuse_model_file(event_log, model, "--event-log")
        seed = montesim.event_log(plant, question["horizon"], seed=seed, csv=event_log).attrs["seed"]
    effort: dict[str, Any] = {
        "precision": precision,
        "runs": runs,
        "max_seconds": max_seconds,
        "workers": workers,
    }
    effort |= {"rare": rare, "scheduler": scheduler, "checkpoint": checkpoint}
    _simulated(
        montesim.simulate, plant, as_json, **question, target=target, **effort, seed=seed, engine=engine
    )


@app.command()
def solve(
    model: options.Model,
    settings: options.Set = None,
    repair: options.Repair = None,
    failure: options.Failure = None,
    up: options.Up = None,
    failed: options.Failed = None,
    start: options.Start = None,
    horizon: options.Horizon = None,
    at: options.At = None,
    measure: options.Measure = None,
    breakdown: options.Breakdown = False,
    as_json: options.Json = False,
    method: options.Method = "auto",
    step: options.Step = None,
) -> None:
    """Solve the model: exactly where a method allows, or else with a stated error."""
    plant = _plant(model, settings, repair, failure, up, failed, start)
    _show(
        montesim.solve(plant, **_question(horizon, at, measure, breakdown), method=method, step=step), as_json
    )


@app.command()
def check(
    model: options.Model,
    settings: options.Set = None,
    repair: options.Repair = None,
    failure: options.Failure = None,
    up: options.Up = None,
    failed: options.Failed = None,
    start: options.Start = None,
    as_json: options.Json = False,
) -> None:
    """Validate a model, and describe it in plain words."""
    from montesim.checking import check_plant

    report = check_plant(_plant(model, settings, repair, failure, up, failed, start))
    print(
        json.dumps(report, indent=2) if as_json else "\n".join([*report["description"], "", *report["notes"]])
    )


@app.command()
def export(
    model: options.Model,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write it to a .csv, .dot or .prism file."),
    ] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="csv|dot|prism", help="Default: by the file's name, or csv."),
    ] = None,
    settings: options.Set = None,
    repair: options.Repair = None,
    failure: options.Failure = None,
    up: options.Up = None,
    failed: options.Failed = None,
    start: options.Start = None,
) -> None:
    """Write out the model's states and transitions, as a table or for Graphviz or PRISM."""
    plant = _plant(model, settings, repair, failure, up, failed, start)
    if output is None:
        print(montesim.export(plant, format=form), end="")
    else:
        _refuse_model_file(output, model, "--output")
        montesim.export(plant, output, format=form)
        print(f"Wrote {output}.", file=sys.stderr)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The scenario to print.")] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Write it to a new file.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios, or write one out to start from."""
    from montesim.cli import scenarios

    if name is None and output is None:
        scenarios.show_all(as_json)
    else:
        scenarios.hand_out(name or "", output, as_json)


def _plant(*given: Any) -> Plant:
    plant = options.read_plant(*given)
    for warning in plant.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return plant


def _refuse_model_file(output: str, model: str, flag: str) -> None:
    if os.path.exists(output) and os.path.exists(model) and os.path.samefile(output, model):
        raise ModelError(Place(flag), "that is the model file. Give another name.")


def _question(
    horizon: str | None, at: list[str] | None, measure: list[str] | None, breakdown: bool
) -> dict[str, Any]:
    return {
        "horizon": horizon,
        "at": options.split(at),
        "measures": options.split(measure),
        "breakdown": breakdown,
    }


def _simulated(job: Callable[..., Any], plant: Plant, as_json: bool, **arguments: Any) -> Any:
    try:
        found = job(plant, **arguments, progress=True)
    except montesim.Interrupted as interruption:
        _show(interruption.result, as_json)
        raise typer.Exit(INTERRUPTED) from None
    _show(found, as_json)
    return found


def _show(found: Result | Comparison, as_json: bool) -> None:
    if as_json:
        print(json.dumps(found.to_dict(), indent=2, allow_nan=False))
    elif sys.stdout.isatty():
        from rich.console import Console

        Console().print(found)
    else:
        print(found)
