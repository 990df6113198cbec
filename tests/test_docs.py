"""Runs the manual's `sh` and `python` blocks, and the notebooks."""

import re
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_examples_run(page, run, tmp_path, capsys):
    shutil.copytree(ROOT / "sites", tmp_path / "sites")
    names, said = {}, ""
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            said += capsys.readouterr().out
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            program, *args = shlex.split(line, comments=True)
            assert program == "geoplan"
            said += run(*args)
    assert said


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M) if anchor else []
        assert not anchor or anchor in [h.lower().replace(" ", "-") for h in headings], anchor


@pytest.mark.parametrize("name", ["quito", "cuenca", "full-job"])
def test_a_notebook_runs_and_shows_a_map(name, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", ())]
    assert any("leaflet" in out.get("data", {}).get("text/html", "") for out in outputs)
