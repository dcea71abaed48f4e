"""The solver, against the values that follow from each study's own state equations."""

from decimal import Decimal

import pytest

import montesim
from tests.support.plants import FEED_PUMPS


def assert_digits(found, written):
    """To 1e-9 relative, or to the digits written."""
    half_digit = 0.5 * 10.0 ** Decimal(written).as_tuple().exponent
    assert found == pytest.approx(float(written), rel=1e-9, abs=half_digit)


LONG_RUN = [
    (
        "furnace",
        {},
        {"availability": "0.962356663917283", "mtsf": "1470.93238091", "reduced": "0.0918395549917"},
    ),
    ("marine", {}, {"availability": "0.899905650997", "mtsf": "8.99057399305"}),
    ("marine", {"mu": 0}, {"mtsf": "8.86336225138", "availability": "0.000000000000"}),
    ("marine", {"mu": 0, "lambda_g": 0.01}, {"mtsf": "8.768457"}),
    ("marine", {"mu": 0, "lambda_g": 0.1}, {"mtsf": "6.226150"}),
    ("marine", {"mu": 0, "lambda_d": 0.01}, {"mtsf": "61.765525"}),
    ("id_fans", {}, {"mtsf": "1982466058.217", "full": "0.998998140574", "reduced": "0.000337251289948"}),
    ("id_fans", {}, {"down": "0.00066460308725", "busy": "0.00306143138802", "profit": "69332.2364"}),
    (
        "id_fans",
        {"lambda": 0.02},
        {"mtsf": "587.4042098339", "full": "0.769547471523", "busy": "0.44010423285"},
    ),
    ("id_fans", {"lambda": 0.02}, {"reduced": "0.137610404309", "down": "0.0722361436556"}),
    ("steam", {}, {"mtsf": "45.2799430433"}),
    ("steam", {"u": 1, "v": 1}, {"availability": "0.937500000000"}),
    ("turbine", {}, {"availability": "0.855577737201", "mtsf": "468.981078699"}),
    ("turbine", {"mu1": 0.0045}, {"availability": "0.86479"}),
    ("turbine", {"mu2": 0.05}, {"availability": "0.86451"}),
    ("turbine", {"mu4": 0.03}, {"availability": "0.90733"}),
    ("turbine", {"mu3": 0.6}, {"availability": "0.85921"}),
    ("turbine", {"mu5": 0.06}, {"availability": "0.86795"}),
    (FEED_PUMPS, {}, {"availability": "0.998709519037", "capacity": "0.997714147686"}),
    (FEED_PUMPS, {}, {"mtsf": "19616.5247638", "failure_frequency": "5.09308473e-5"}),
]


@pytest.mark.parametrize(("model", "parameters", "values"), LONG_RUN)
def test_long_run_values(model, parameters, values):
    solved = montesim.solve(montesim.load(model).with_parameters(parameters))
    assert solved.exact
    for name, written in values.items():
        assert_digits(solved[name].value, written)


@pytest.mark.parametrize(
    ("beta6", "row"),
    [
        (0.15, "0.925471500 0.928027640 0.929568113 0.930597939"),
        (0.20, "0.925891133 0.928449595 0.929991470 0.931022235"),
        (0.25, "0.926143095 0.928702952 0.930245669 0.931276998"),
        (0.30, "0.926311146 0.928871933 0.930415213 0.931446918"),
    ],
)
def test_the_steam_table(beta6, row):
    for beta5, written in zip((0.15, 0.2, 0.25, 0.3), row.split(), strict=True):
        plant = montesim.load("steam").with_parameters(beta5=beta5, beta6=beta6)
        assert_digits(montesim.solve(plant)["availability"].value, written)


FURNACE = {
    0.5: 0.999701413962489,
    10.5: 0.994283532704833,
    15: 0.992156750558153,
    100.5: 0.972111086928596,
    1000.5: 0.962364980778417,
}


@pytest.mark.parametrize("how", [{"method": "rk5", "step": 0.5}, {}])
def test_the_furnace_table(how):
    curve = montesim.solve("furnace", at=FURNACE, **how).curves["availability"]
    assert [point.value for point in curve] == pytest.approx(list(FURNACE.values()), rel=0, abs=1e-13)


@pytest.mark.parametrize("method", ["auto", "rk5", "rk4"])
def test_the_marine_tables(method):
    curve = montesim.solve("marine", at=[1, 5, 10, 15], method=method).curves["availability"]
    for point, written in zip(
        curve, ["0.9329218156", "0.9002952913", "0.8999071573", "0.8999056568"], strict=True
    ):
        assert_digits(point.value, written)
    for years, written in {1: "0.960386", 5: "4.589414", 10: "9.089292"}.items():
        assert_digits(
            years * montesim.solve("marine", horizon=years, method=method)["availability"].value, written
        )
    unrepaired = montesim.solve(montesim.load("marine").with_parameters(mu=0), at=[1, 7, 15], method=method)
    for point, written in zip(
        unrepaired.curves["reliability"], ["0.8948236155", "0.457061", "0.1844556415"], strict=True
    ):
        assert_digits(point.value, written)
