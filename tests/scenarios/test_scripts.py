import runpy
from functools import partial

import pytest

import montesim
from montesim.model.loading import scenarios
from tests.support.plants import ROOT

LONG = {"rts": ({"precision": 0.3}, "losses of load"), "thermal_unit": ({"runs": 8}, "one fitter fewer")}


@pytest.mark.parametrize("name", sorted({*scenarios()} - {*LONG}))
def test_each_scenario_has_a_script_that_runs(name, capsys, monkeypatch):
    for job in (montesim.simulate, montesim.compare):
        monkeypatch.setattr(montesim, job.__name__, partial(job, precision=0.01))
    runpy.run_path(str(ROOT / "scenarios" / f"{name}.py"))
    checked, _, shapes = capsys.readouterr().out.partition("Verdict: agree")
    assert "availability" in checked
    assert any(shape in shapes for shape in ("fixed", "cv"))


@pytest.mark.parametrize("name", LONG)
def test_a_long_script_runs_when_cut_short(name, capsys, monkeypatch):
    (less, words), simulate = LONG[name], montesim.simulate
    monkeypatch.setattr(montesim, "simulate", lambda model, **options: simulate(model, **options | less))
    runpy.run_path(str(ROOT / "scenarios" / f"{name}.py"))
    assert words in capsys.readouterr().out


def test_the_thermal_unit_has_sixty_pieces_of_equipment():
    assert sum(group.count for group in montesim.load("thermal_unit").site.groups.values()) >= 60
