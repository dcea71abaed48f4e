"""The simulators, driven without the estimates around them."""

import numpy as np

import montesim
from montesim.engines import runs
from montesim.engines.fast.engine import FastEngine
from montesim.engines.processes.engine import SimpyEngine

ENGINES = {
    "simpy": SimpyEngine,
    "table": FastEngine,
    "direct": lambda plant, rewards: FastEngine(plant, rewards, use_table=False),
}


def run(engine, model, horizon, count=1, seed=1, **more):
    """The rewards are `up` and then the model's measures."""
    plant = montesim.load(model)
    simulator = ENGINES[engine](plant, [plant.up, *plant.measures.values()])
    request = runs.new_request([horizon], count, max_events=more.pop("max_events", runs.NO_LIMIT))
    outcome = simulator.run(request, np.random.default_rng(seed), **more)
    return outcome._replace(totals=outcome.totals[:, 0, : runs.REWARDS + 1 + len(plant.measures)])


def timeline(engine, model, horizon):
    """(time, component, copy, target) of each timed firing."""
    plant = montesim.load(model)
    outcome = run(engine, plant, horizon, trace=1000)
    firings = [
        (time, plant.transitions[int(number)], int(copy))
        for time, number, copy in outcome.trace[: outcome.events]
    ]
    return [(round(time, 9), each.component, copy, each.targets[0][0]) for time, each, copy in firings]
