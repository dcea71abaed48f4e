"""The shared-crew model beside the Storm model checker. For Linux; needs the `benchmark` extra.

Each contender builds the chain and finds unavailability and MTSF in a process of its own. Its CPU time, on
all threads, and its peak memory are those of the whole process, start-up included. They take turns.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

UNITS, ROUNDS = 20, 3
KNOWN = (5.929817422741e-3, 2092.8863588)


def failure_rate(unit: int) -> float:
    return 0.001 * (1 + unit / 10)


def repair_rate(unit: int) -> float:
    return 0.05 * (1 + unit / 20)


def shared_crew(units: int, scale: float = 1) -> dict[str, Any]:
    equipment = {
        f"u{i}": {
            "failure": {"rate": scale * failure_rate(i)},
            "repair": {"rate": repair_rate(i)},
            "crew": "two",
            "priority": i,
        }
        for i in range(units)
    }
    up = f"at_least({units - 3}, {', '.join(equipment)})"
    return {"crews": {"two": {"size": 2, "preempt": True}}, "equipment": equipment, "system": {"up": up}}


def in_prism(units: int) -> str:
    """As a Storm user would write it: one variable for each unit."""
    lines = ["ctmc", "module plant", *(f"x{i} : [0..1] init 0;" for i in range(units))]
    for i in range(units):
        ahead = " + ".join(["0", *(f"x{j}" for j in range(i))])
        lines += [f"[] x{i}=0 -> {failure_rate(i)!r}:(x{i}'=1);"]
        lines += [f"[] x{i}=1 & {ahead} < 2 -> {repair_rate(i)!r}:(x{i}'=0);"]
    failed = " + ".join(f"x{i}" for i in range(units))
    return "\n".join([*lines, "endmodule", f'label "failed" = {failed} > 3;'])


def by_storm(path: str, questions: str = 'LRA=? ["failed"]; T=? [F "failed"]') -> list[float]:
    import stormpy

    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    properties = stormpy.parse_properties(questions, program)
    model = stormpy.build_model(program, properties)
    results = (stormpy.model_checking(model, each, only_initial_states=True) for each in properties)
    return [result.get_value(model.initial_states[0]) for result in results]


def by_montesim(units: str) -> list[float]:
    import montesim

    solved = montesim.solve(shared_crew(int(units)), measures=["unavailability", "mtsf"])
    return [solved["unavailability"].value, solved["mtsf"].value]


def in_a_process(*arguments: str) -> tuple[list[float], float, float]:
    """The answers, CPU seconds and peak megabytes."""
    process = subprocess.Popen([sys.executable, __file__, *arguments], stdout=subprocess.PIPE, text=True)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return json.loads(output.splitlines()[-1]), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def worst_error(found: list[float], known: Any) -> float:
    return max(abs(value / truth - 1) for value, truth in zip(found, known, strict=True))


def race(folder: Path) -> None:
    (folder / "plant.prism").write_text(in_prism(UNITS))
    in_a_process("montesim", "14")  # compiles
    entries = {"montesim": str(UNITS), "storm": str(folder / "plant.prism")}
    rounds = [{name: in_a_process(name, given) for name, given in entries.items()} for _ in range(ROUNDS)]
    print(f"{UNITS} units, {2**UNITS:,} states\n{'':10}{'CPU s':>8}{'MB':>8}{'error':>9}")
    for name in entries:
        seconds, memory = (statistics.median(each[name][at] for each in rounds) for at in (1, 2))
        print(f"{name:10}{seconds:8.1f}{memory:8.0f}{worst_error(rounds[0][name][0], KNOWN):9.0e}")
    ratios = [each["montesim"][1] / each["storm"][1] for each in rounds]
    print(f"CPU time over Storm's: {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")


def check_exports(folder: Path) -> None:
    import montesim

    print(f"\nStorm on our PRISM export\n{'':26}{'states':>7}{'greatest difference':>21}")
    plants = {name: montesim.load(name) for name in ("furnace", "marine", "steam", "turbine")}
    plants["id_fans, lambda 0.02"] = montesim.load("id_fans").with_parameters({"lambda": 0.02})
    plants |= {f"shared crew, {units} units": shared_crew(units) for units in (10, 12)}
    for name, plant in plants.items():
        montesim.export(plant, folder / "export.prism")
        questions = 'S=? [!"up"]; R{"time"}=? [F "failed"]; R{"measure_capacity"}=? [S]'
        found, solved = (
            in_a_process("storm", str(folder / "export.prism"), questions)[0],
            montesim.solve(plant),
        )
        ours = [solved[measure].value for measure in ("unavailability", "mtsf", "capacity")]
        print(f"{name:26}{solved.states:7,}{worst_error(found, ours):21.0e}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps({"storm": by_storm, "montesim": by_montesim}[sys.argv[1]](*sys.argv[2:])))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            race(Path(scratch))
            check_exports(Path(scratch))
