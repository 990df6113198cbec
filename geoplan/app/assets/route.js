// Planning a walk test, in the Survey tab.

import { el, legendEntry } from "../../export/assets/dom.js";
import { drawRoute } from "../../export/assets/map.js";
import { download, runTool } from "./api.js";
import { map, marksOfTab } from "./basemap.js";
import { state, subscribe } from "./store.js";
import { $, button, newWarnings } from "./widgets.js";

const marks = marksOfTab("survey");

function planRoute() {
  runTool("/api/route", {
    design: $("#route-design").value,
    stops: $("#route-stops").valueAsNumber,
    id: state.chosenId,
  });
}

function showRoute({ results: { route, routeIsNewer }, plan }) {
  marks.clearLayers();
  if (!route) return;
  const groups = Object.values(drawRoute(map, route));
  // Once it has been walked, its stops would hide the readings.
  const shown = Object.assign(el("input"), { type: "checkbox", checked: routeIsNewer });
  shown.onchange = () =>
    groups.forEach((group) => (shown.checked ? marks.addLayer(group) : marks.removeLayer(group)));
  shown.onchange();
  $("#route-result").replaceChildren(
    el("p", "", el("b", "", `${route.stops.length} stops, ${route.headline}`)),
    ...route.classes.map((entry) => legendEntry(...entry)),
    el("label", "", shown, "Show it on the map"),
    ...newWarnings(route, plan),
    button("Page for a phone", () => download("route.html")),
    button("GPX", () => download("route.gpx")),
    button("Field sheet", () => download("route.csv")),
  );
}

export function startRoute() {
  subscribe(["results"], showRoute);
  $("#run-route").onclick = planRoute;
}
