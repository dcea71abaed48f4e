import runpy

import pytest

from montesim.model.loading import scenarios
from tests.support.plants import ROOT


@pytest.mark.parametrize("name", scenarios())
def test_each_scenario_has_a_script_that_runs(name, capsys):
    runpy.run_path(str(ROOT / "scenarios" / f"{name}.py"))
    checked, _, shapes = capsys.readouterr().out.partition("Verdict: agree")
    assert "availability" in checked
    assert any(shape in shapes for shape in ("fixed", "cv"))
