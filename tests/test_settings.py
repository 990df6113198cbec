"""Each setting is declared once, and the explicit signatures agree with its declaration."""

import dataclasses
import inspect
import math
import re

import pytest

import geoplan
from geoplan.radio.service import ServiceRequest
from geoplan.settings.checks import check_range
from geoplan.settings.premises import PREMISES
from geoplan.settings.service import COVERED, RADIO
from geoplan.settings.table import OF_A_PROJECT, SETTINGS
from geoplan.settings.terms import TERMS, Caller, called_from, setting, term
from tests.world import World

CLASSES = vars(geoplan) | {
    name: getattr(module, name) for module in (geoplan, geoplan.indoor) for name in module.__all__
}
JOBS = [geoplan.coverage, geoplan.premises, geoplan.predict, geoplan.link, geoplan.place]
JOBS += [geoplan.backhaul, geoplan.route, geoplan.fit, geoplan.write_client_report]
# These are typed as text, or have a default that the command works out.
WRITTEN_OTHERWISE = {"azimuths", "distances", "bands", "heights", "channels", "fibre", "colour"}
WRITTEN_OTHERWISE |= {"column", "transmitter", "rx_height_ref"}


def test_a_class_has_the_declared_default():
    owned = [each for each in SETTINGS.values() if each.owner and each.key not in WRITTEN_OTHERWISE]
    assert len(owned) > 50
    for each in owned:
        parameter = inspect.signature(CLASSES[each.owner]).parameters[each.argument]
        assert parameter.default == each.default, each.key


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.__name__)
def test_a_job_has_the_declared_defaults(job):
    parameters = inspect.signature(job).parameters
    own = {"premises": {"rx_height"}}.get(job.__name__, set())  # there it is above the roof
    differing = [
        each.key
        for each in SETTINGS.values()
        if not each.owner
        and each.argument in parameters
        and each.key not in WRITTEN_OTHERWISE | own | {"indoor_model"}
        and parameters[each.argument].default != each.default
    ]
    assert differing == []


@pytest.mark.parametrize(
    ("job", "settings"),
    [
        (geoplan.predict, RADIO),
        (geoplan.link, RADIO),
        (geoplan.coverage, RADIO + COVERED),
        (geoplan.place, RADIO + COVERED),
        (geoplan.premises, RADIO + COVERED + PREMISES),
    ],
)
def test_a_job_takes_every_setting_that_its_command_does(job, settings):
    arguments = {each.argument for each in settings if not each.owner}
    assert arguments <= inspect.signature(job).parameters.keys()


def test_the_service_request_has_a_field_for_each_of_its_settings():
    defaults = {field.name: field.default for field in dataclasses.fields(ServiceRequest)}
    for each in (*RADIO, *COVERED):
        if not each.owner and each.key != "client":
            assert defaults[each.argument] == each.default


@pytest.mark.parametrize("key", [key for key, each in SETTINGS.items() if each.range])
def test_a_range_includes_its_ends_and_nothing_beyond(key):
    noun, low, high, _ = SETTINGS[key].range
    for inside in (None, low, high):
        check_range(key, inside)
    for outside in (math.nextafter(low, -math.inf), math.nextafter(high, math.inf), math.nan):
        with pytest.raises(geoplan.InputError, match=f"The {noun} is .*{re.escape(term(key))}"):
            check_range(key, outside)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: geoplan.Scene(tree_height_m=500), "tree height is 500 m. Give 0.1 to 120 m"),
        (lambda: geoplan.BackhaulRadio(fade_margin_db=-1), "fade margin is -1 dB"),
        (lambda: ServiceRequest(load=2), "load is 2. Give 0 to 1"),
        (lambda: ServiceRequest(los_clearance=4), "clearance is 4 Fresnel radii"),
        (lambda: check_range("radius", 10, low=20, high=30), "Give 20 to 30 m"),
    ],
)
def test_a_holder_of_settings_checks_them(make, message):
    with pytest.raises(geoplan.InputError, match=message):
        make()


def test_the_planner_is_never_told_of_a_flag():
    with called_from(Caller.PLANNER):
        for key in TERMS:
            assert "--" not in term(key) + setting(key, 1), key
        assert setting("dem_scale", 0.1) == "dem-scale = 0.1 in geoplan.toml"


def test_the_planners_form_has_each_declared_field_and_takes_its_value(serve):
    World().site().to_csv("sites.csv", index=False)
    client = serve("sites.csv", "--radius", 40, "--resolution", 10)
    page = client.send("/")[1].decode()
    in_form = [each for each in OF_A_PROJECT if each.form]
    assert len(in_form) > 15
    for each in in_form:
        assert page.count(f'name="{each.toml_key}"') == 1, each.key
    assert client.edit("settings", clutter=2.5)["settings"]["clutter"] == 2.5
    request = {"op": "settings", "values": {"clutter": 9}}
    assert 'Give 0 to 3 ("Clutter (0 to 3)")' in client.error("/api/edit", request)[1]
