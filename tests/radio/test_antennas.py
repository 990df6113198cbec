from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoplan
from geoplan import InputError
from geoplan.notes import Notes
from geoplan.readers.sites.patterns import read_pattern
from tests.readers.test_hostile import mutated
from tests.world import World, said

W = World(60, 11.99)  # grid north is 2.6 degrees from true north here
TURN = np.arange(0, 360, 5)
SIGNED = (TURN + 180) % 360 - 180
ACROSS = np.minimum(np.where(SIGNED > 0, SIGNED / 5, -SIGNED / 10), 15)  # lopsided, on purpose
DOWN = np.minimum(np.abs(SIGNED) * np.where(SIGNED > 0, 1, 2), 30)


def msi(gain="GAIN 10 dBd"):
    cuts = (
        f"{name} 72\n" + "".join(f"{a} {db}\n" for a, db in zip(TURN, cut, strict=True))
        for name, cut in (("HORIZONTAL", ACROSS), ("VERTICAL", DOWN))
    )
    return f"NAME test\n{gain}\n{''.join(cuts)}"


FILES = {
    "a.msi": msi(),
    "a.ant": "\n".join(
        map(
            str,
            -np.r_[
                np.interp(range(360), TURN, ACROSS, period=360),
                np.interp(range(-90, 270), TURN, DOWN, period=360),
            ],
        )
    ),
    "a.az": "0\n"
    + "".join(f"{a} {10 ** (-db / 20):.5f}\n" for a, db in zip(TURN, ACROSS, strict=True)),
    "a.el": "0 0\n" + "".join(f"{a} {10 ** (-DOWN[a // 5] / 20):.5f}\n" for a in range(-10, 91, 5)),
    "a.csv": "Ángulo;Nivel (dBm)\n"
    + "".join(f"{a};{-40 - db}\n" for a, db in zip(TURN, ACROSS, strict=True)),
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, "utf-8")
    return tmp_path


def gain(folder, directions, **site):
    """Toward each (azimuth, degrees down), as `predict` sees it; the file is beside the table."""
    W.site(height_m=100, power_dbm=site.pop("power_dbm", 0), **site).to_csv(
        folder / "s.csv", index=False
    )
    found = []
    for azimuth_deg, down_deg in directions:
        point = pd.DataFrame({"azimuth_deg": [azimuth_deg], "distance_m": 300})
        rx_height_m = 100 - 300 * np.tan(np.radians(down_deg))
        row = geoplan.predict(
            folder / "s.csv", point, model="free-space", rx_height_m=rx_height_m
        ).iloc[0]
        found.append(row.rx_dbm + row.path_loss_db)
    return pytest.approx(found, abs=0.02)


@pytest.mark.parametrize("name", ["a.msi", "a.ant", "a.az", "a.el"])
def test_every_form_gives_one_pattern_from_true_north(folder, name):
    directions = [(90, 0), (120, 0), (60, 0), (90, 5), (90, -5)]
    assert gain(folder, directions, antenna=name, azimuth_deg=90, gain_dbi=0) == [
        0,
        -6,
        -3,
        -5,
        -10,
    ]


def test_a_measured_table(folder):
    assert gain(folder, [(30, 0), (330, 9)], antenna="a.csv", azimuth_deg=0) == [-6, -3]


@pytest.mark.parametrize(
    ("site", "eirp_dbm"),
    [
        ({}, 12.15),
        ({"gain_dbi": 9}, 9),
        ({"power_dbm": None, "eirp_dbm": 40, "loss_db": 2}, 40),
        ({"power_dbm": None, "ERP (W)": 10, "gain_dbi": 15}, 42.15),
    ],
)
def test_gain_is_counted_once(folder, site, eirp_dbm):
    assert gain(folder, [(0, 0)], antenna="a.msi", azimuth_deg=0, **site) == [eirp_dbm]


def test_power_and_eirp_must_agree():
    with pytest.raises(InputError, match="disagrees with the EIRP"):
        geoplan.read_sites(W.site(eirp_dbm=50))


@pytest.mark.parametrize(
    ("line", "dbi"), [("GAIN 10 dBi", 10), ("GAIN 10", 12.15), ("Gain (dBi) 9,5", 9.5)]
)
def test_dbd_against_dbi(tmp_path, line, dbi):
    (tmp_path / "a.txt").write_text(msi(line))
    assert read_pattern(tmp_path / "a.txt", Notes()).gain_dbi == pytest.approx(dbi)


def test_mechanical_tilt_raises_the_back_lobe(folder):
    site = {"antenna": "a.msi", "azimuth_deg": 0, "gain_dbi": 0}
    directions = [(0, 10), (180, -10), (180, 10), (90, 0)]
    assert gain(folder, directions, tilt_deg=10, **site) == [0, -15, -30, -15]
    assert gain(folder, directions, electrical_tilt_deg=10, **site) == [0, -30, -15, -30]


def test_an_omni_with_a_vertical_beam(folder):
    directions = [(10, 4), (200, 4), (200, 9)]
    assert gain(folder, directions, vertical_beamwidth_deg=10, tilt_deg=4) == [0, 0, -3]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("gone.msi", None, "does not exist"),
        ("b.msi", msi()[:300], "promises 72 rows"),
        ("b.msi", msi().replace("\n10 2.0", "\n10 ?"), "line 6"),
        ("b.ant", "0\n" * 100, "360 or 720"),
        ("b.az", "0\n0 -3\n90 -6", "0 to 1"),
        ("b.csv", "angle,level\n0,0\n10,-3", "all the way round"),
        ("b.txt", "hello\nworld", "not an antenna pattern"),
    ],
)
def test_an_unreadable_pattern_is_an_error_never_an_omni(tmp_path, name, text, message):
    if text:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"index 0: the antenna.*{message}"):
        geoplan.read_sites(W.site(antenna=str(tmp_path / name)))


@settings(max_examples=150)
@given(
    st.sampled_from(list(FILES)).flatmap(
        lambda name: st.tuples(st.just(name), mutated(FILES[name]))
    )
)
def test_fuzzed_patterns(tmp_path_factory, case):
    path = tmp_path_factory.getbasetemp() / case[0]
    path.write_bytes(case[1].encode())
    with suppress(InputError):
        assert (read_pattern(path, Notes()).loss_db(TURN * 1.0, SIGNED / 2) >= 0).all()


def test_a_fit_remembers_which_pattern_it_measured(folder):
    from tests.surveys import W, by_line, scatter

    site = W.site(antenna=str(folder / "a.msi"), azimuth_deg=0)
    geoplan.save_model(geoplan.fit(site, by_line(scatter(40), sigma_db=2)), folder / "m.json")
    for name, reason in (("a.msi", "as measured"), ("a.csv", "changed")):
        result = geoplan.predict(
            site.assign(antenna=str(folder / name)), scatter(1), model=folder / "m.json"
        )
        assert result.attrs["sites"][0]["model_reason"].startswith(reason)


@pytest.mark.parametrize(
    ("name", "gain_dbi", "peak_deg", "least_db"),
    [
        ("AMB4520R8v06_1845_P45_04T_y1.msi", 18.61, (31, -4), 0),
        ("B800A065-18-4E.pln", 15.75, (1, -4), 0),
        ("RI 763 MHz 18.5 dBi 1-stack 20degs lobe.msi", 18.5, (0, -1), 0),
        ("LTE-L_1960MHz_P1.txt", 3.43, (0, 0), 2.968),
    ],
)
def test_vendor_files(data, name, gain_dbi, peak_deg, least_db):
    pattern = read_pattern(data / "formats/antennas" / name, Notes())
    assert pattern.gain_dbi == pytest.approx(gain_dbi)
    assert pattern.loss_db(*np.array(peak_deg, float)) == pytest.approx(least_db, abs=0.01)


def test_the_two_forms_of_db413_agree(data):
    folder = data / "formats/antennas"
    one, other = (read_pattern(folder / f"DB413-B.{end}", Notes()) for end in ("ant", "az"))
    directions = np.meshgrid(np.arange(0.0, 360, 7), np.arange(-80.0, 10))
    np.testing.assert_allclose(one.loss_db(*directions), other.loss_db(*directions), atol=1.0)
    assert "read as power" in said(geoplan.read_sites(W.site(antenna=str(folder / "DB413-B.el"))))


def test_the_uis_yagi_is_plotted(run):
    yagi = Path(__file__).parents[2] / "sites/uis/yagi-900mhz.csv"
    assert "Strongest 0° clockwise" in run("antenna", yagi)
    assert Path("antenna.png").stat().st_size > 10_000
    assert read_pattern(yagi, Notes()).cuts_db(180, 0)[0] == pytest.approx(64.6 - 43.8)
