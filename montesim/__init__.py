"""Simulate the availability of repairable plant, solve it, and see whether the two agree."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from montesim.comparison import Comparison, compare
    from montesim.engines.processes.hooks import RunningPlant
    from montesim.event_logs import event_log
    from montesim.exports import export
    from montesim.model.errors import ModelError, ModelWarning
    from montesim.model.loading import load
    from montesim.model.plant import Plant
    from montesim.results import Estimate, Result
    from montesim.simulation import Interrupted, simulate
    from montesim.solution import solve

__all__ = [
    "Comparison",
    "Estimate",
    "Interrupted",
    "ModelError",
    "ModelWarning",
    "Plant",
    "Result",
    "RunningPlant",
    "compare",
    "event_log",
    "export",
    "load",
    "simulate",
    "solve",
]

# Names are imported on first use, so that `--help` and `check` never wait for numba or pandas.
_HOMES = {
    "Comparison": "comparison",
    "Estimate": "results",
    "Interrupted": "simulation",
    "ModelError": "model.errors",
    "ModelWarning": "model.errors",
    "Plant": "model.plant",
    "Result": "results",
    "RunningPlant": "engines.processes.hooks",
    "compare": "comparison",
    "event_log": "event_logs",
    "export": "exports",
    "load": "model.loading",
    "simulate": "simulation",
    "solve": "solution",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'montesim' has no attribute '{name}'")
    return getattr(importlib.import_module(f"montesim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
