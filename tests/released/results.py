"""The names inside results: columns, keys of summaries, files and the planner's answers.

results-VERSION.txt lists what `of_library` and `of_planner` gave in that release.
"""

import json

import geoplan
from tests.surveys import W, by_line, scatter

_PLAIN_TOOLS = ("premises", "served", "backhaul", "cancel")


def keys_of(value, path):
    """Every key of nested dicts, as a dotted path. A list's first item stands for all."""
    if isinstance(value, list) and value:
        return keys_of(value[0], path)
    if not isinstance(value, dict):
        return set()
    return {k for key in value for k in (f"{path}.{key}", *keys_of(value[key], f"{path}.{key}"))}


def of_library(folder):
    sites = W.site().merge(W.site(90, 0, id="t"), "outer")
    scene, points = geoplan.Scene(buildings=W.layer((20, 20, 40, 40))), W.points((50, 50))
    readings = by_line(scatter(40, far_m=150), sigma_db=2)
    mapped = geoplan.coverage(sites, scene, radius_m=60, resolution_m=6, reliability=0.9)
    model, placed = geoplan.fit(W.site(), readings), geoplan.place(sites, count=1, resolution_m=10)
    route = geoplan.route(W.site(), geoplan.RadialDesign(azimuths_deg=[0], distances_m=[50, 90]))
    predicted = geoplan.predict(sites, points, scene)
    roofs = geoplan.premises(sites, scene)
    hops = geoplan.backhaul(sites.assign(fibre=[True, False]), scene)
    tables = {
        "premises": roofs,
        "backhaul.links": hops.links,
        "backhaul.masts": hops.masts,
        "read_sites": geoplan.read_sites(sites),
        "predict": predicted,
        "classify": geoplan.classify(sites, points, scene),
        "compare": geoplan.compare(W.site(), readings, models=["umi"]),
        "holes": mapped.holes,
        "residuals": model.residuals,
        "curve": placed.curve,
        "stops": route.stops,
        "walks": route.walks,
    }
    found = {name: dict.fromkeys(table) for name, table in tables.items()} | {
        "predict.attrs": predicted.attrs,
        "premises.attrs": roofs.attrs,
        "backhaul": hops.summary,
        "budget": geoplan.link(sites, scene, lat=points.lat[0], lon=points.lon[0]).budget_db,
        "coverage": mapped.summary,
        "placement": placed.summary,
        "route": route.summary,
        "metrics": model.metrics,
        "files": dict.fromkeys(path.name for path in geoplan.write_coverage(mapped, folder)),
    }
    return keys_of(found, "library")


def of_planner(serve):
    W.site().to_csv("sites.csv", index=False)
    W.layer((20, 20, 40, 40), (-70, -70, -50, -50)).to_crs(4326).to_file("b.geojson")
    client = serve("sites.csv", "--buildings", "b.geojson", "--radius", 80, "--resolution", 8)
    spot = W.points((50, 50)).iloc[0].to_dict()
    corners = W.points((-90, -90), (90, -90), (0, 90)).to_numpy().tolist()
    placing = {"count": 1, "on": "rooftops", "height": 3, "area": corners}
    readings = by_line(scatter(20, far_m=80), sigma_db=2).to_csv().encode()

    def answer(path, body=None):
        status, data = client.send(path, body)
        assert status == 200, data
        return data

    found = {
        "state": client.plan(),
        "scene": json.loads(answer("/api/scene")),
        "link": json.loads(answer("/api/link", spot)),
        "route": json.loads(answer("/api/route", {"design": "radial", "stops": 4})),
        "calibrate": client.plan("/api/calibrate?name=r.csv", readings),
        "place": client.plan("/api/place", placing),
        "edit": client.edit("add", "s", **spot),
        "feature": json.loads(answer("/api/feature", W.points((30, 30)).iloc[0].to_dict())),
        **{name: json.loads(answer(f"/api/{name}", {})) for name in _PLAIN_TOOLS},
        **{name: json.loads(answer(f"/api/{name}")) for name in ("jobs", "results")},
    }
    files = ("", "leaflet.js", "planner.js", "planner.css")
    downloads = ("rx_dbm.tif", "path_class.tif", "coverage.kmz", "sites.csv", "report.html")
    downloads += ("map.html", "premises.csv", "backhaul.csv", "plan.html")
    paths = [*files, *(f"download/{name}" for name in (*downloads, "route.gpx", "route.csv"))]
    return keys_of(found | {path: None for path in paths if answer(f"/{path}")}, "planner")
