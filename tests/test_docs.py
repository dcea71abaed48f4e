"""The examples in the docs run, and print what the docs show."""

import doctest
import re
import shutil

import pytest

import montesim
from montesim.cli.templates import TITLES, table
from tests.support.plants import FEED_PUMPS, ROOT

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
EXAMPLES = {"tutorial.md": FEED_PUMPS, "chains.md": ROOT / "docs" / "pair.csv"}


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    found = {name: pattern.findall(path.read_text(encoding="utf-8")) for name, path in PAGES.items()}
    return [
        pytest.param(text, id=f"{name}-{n}") for name, texts in found.items() for n, text in enumerate(texts)
    ]


@pytest.fixture(scope="module")
def templates():
    return {name: table(name).to_csv(index=False) for name in TITLES}


@pytest.fixture(autouse=True)
def _reader_s_folder(tmp_path, monkeypatch, templates):
    monkeypatch.chdir(tmp_path)
    for path in EXAMPLES.values():
        shutil.copy(path, tmp_path)
    for name, text in templates.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")


@pytest.mark.parametrize("text", blocks("yaml"))
def test_a_model_loads_and_simulates(text, tmp_path):
    (tmp_path / "plant.yaml").write_text(text, encoding="utf-8")
    assert 0.9 < montesim.simulate("plant.yaml", horizon=1e4, runs=500, seed=1)["availability"].value < 1


@pytest.mark.parametrize("text", blocks("pycon"))
def test_python_prints_what_is_shown(text):
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "docs", None, 0))
    assert outcome.attempted > 0 == outcome.failed


@pytest.mark.parametrize("text", blocks("console"))
def test_a_command_prints_what_is_shown(text, montesim_command):
    line, _, shown = text.partition("\n")
    done = montesim_command(line.removeprefix("$ montesim "))

    def words(output):
        # Seconds vary. So may the digits of a simulation or a fit, and the last ones of JSON.
        varying = r"\d[\d.,e-]*|─+" if "--seed" in line or "±" in shown else r"(?<=\d{11})\d+"
        return re.sub(varying, "", output).split()

    assert done.status == (2 if shown.startswith("error") else 0)
    assert words(done.out or done.err) == words(shown)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")):
        path = PAGES[page].parent / (target or page)
        assert path.exists()
        if anchor:
            assert f"#-{anchor}\n" in path.read_text(encoding="utf-8").lower().replace(" ", "-")


@pytest.mark.parametrize("page", EXAMPLES)
def test_a_page_shows_the_file_that_it_links_to(page):
    assert EXAMPLES[page].read_text(encoding="utf-8") in PAGES[page].read_text(encoding="utf-8")


def test_ci_runs_the_readme_s_test_command():
    command = (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()[-1]
    assert f"```sh\n{command}\n```" in PAGES["README.md"].read_text(encoding="utf-8")
