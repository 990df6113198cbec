"""A run prints its result and the notes that matter. The rest is one flag away."""

import json
import pickle

import pandas as pd

from geoplan.notes import Notes
from geoplan.notes.record import impact_of
from tests.world import World

W = World()


def test_coverage_prints_about_twelve_lines_with_the_worst_note_first(run, tmp_path):
    sites = [W.site(0, id=str(a), azimuth_deg=a, gain_dbi=15, technology="lte") for a in (0, 120)]
    pd.concat(sites).to_csv("sites.csv", index=False)
    W.layer((20, 20, 40, 40), height=12).to_crs(4326).to_file("b.geojson")
    job = ["coverage", "sites.csv", "--buildings", "b.geojson", "--radius", 60, "--formats", "tif"]
    brief, full = run(*job), run(*job, "--verbose")
    lines = brief.splitlines()
    assert len(lines) <= 14 and "of the area" in lines[0]
    assert "the ground is flat" in lines[lines.index("Assumed:") + 1] and "--dem" in brief
    assert "as its gain implies" in brief and "no tilt_deg" not in brief
    stored = json.loads((tmp_path / "out/summary.json").read_text())["assumptions"]
    assert all(text in full for text in stored) and "--verbose" not in full
    assert f"To see {sum(text not in brief for text in stored)} more notes" in brief


def test_a_note_keeps_its_weight_when_it_is_passed_on():
    first, second = Notes(), Notes()
    first.assume("no-dem", impact_db=9)
    second.add(pickle.loads(pickle.dumps(first)))
    assert second.assumptions == first.assumptions and impact_of(second.assumptions[0]) == 9
