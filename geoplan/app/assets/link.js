// The link card: the budget and profile of the path to a point.

import { el } from "../../export/assets/dom.js";
import { enqueue, fetchJson } from "./api.js";
import { map } from "./basemap.js";
import { pickFeature } from "./features.js";
import { cellAt } from "./raster.js";
import { state, subscribe, update } from "./store.js";
import { $, button, paragraphs, table } from "./widgets.js";

const marks = L.layerGroup();

function drawPath(site, latlng) {
  const style = { pane: "marks", interactive: false, color: "#d1263b" };
  const ends = [[site.lat, site.lon], latlng];
  L.polyline(ends, { ...style, color: "#fff", weight: 5 }).addTo(marks);
  L.polyline(ends, { ...style, weight: 2 }).addTo(marks);
  L.circleMarker(latlng, { ...style, radius: 5, fillColor: "#fff", fillOpacity: 1 }).addTo(marks);
}

function budget(link) {
  const level = link.rx_dbm.toFixed(1);
  const terms = Object.entries(link.budget_db).map(([name, db]) => [name, db.toFixed(1)]);
  const where = `${link.path_class}${link.indoor ? ", indoors" : ""}`;
  return el(
    "div",
    "",
    el("p", "", el("b", "", `${level} dBm`), ` ± ${link.sigma_db.toFixed(1)} dB`),
    el("p", "gp-soft", `${link.distance_m.toFixed(0)} m from ${link.site_id}, ${where}`),
    ...paragraphs(link.in_range ? [] : ["Outside the model's range."], "gp-warning"),
    ...paragraphs(link.whyNot ? [link.whyNot] : [], "gp-warning"),
    table([...terms, ["Received (dBm)", level], ...link.service]),
    link.indoor ? button("Edit this building", () => pickFeature(link.latlng), "link") : "",
  );
}

function showLink({ link, plan }) {
  marks.clearLayers();
  $("#link").hidden = !link;
  if (!link) return;
  const site = plan.sites.find(({ id }) => id === link.site_id);
  const close = button("×", () => update({ link: null }), "close");
  if (site) drawPath(site, link.latlng);
  $("#link").replaceChildren(
    budget(link),
    Object.assign(el("img"), { src: link.profile, alt: "The path's profile" }),
    Object.assign(close, { ariaLabel: "Close" }),
  );
}

// As the map's own cell has it, so that the card and the map agree.
function whyNot({ readouts, values }, cell) {
  const words = (name) => readouts.find((each) => each.name === name)?.words[values[name][cell]];
  if (cell === null || !words("cause")) return "";
  const interferer = words("interferer");
  return `${words("cause")}.${interferer ? ` Most of it is from ${interferer}.` : ""}`;
}

export function traceLink(latlng) {
  const { grid, about } = state.plan;
  const cell = cellAt(grid, latlng);
  const id = cell === null ? undefined : about[grid.values.best_server[cell] - 1]?.id;
  enqueue("Tracing the link", async () => {
    update({ error: "", feature: null });
    const link = await fetchJson("/api/link", { lat: latlng.lat, lon: latlng.wrap().lng, id });
    update({ link: { ...link, latlng, whyNot: whyNot(grid, cell) } });
    await $("#link img").decode();
    const hiddenPx =
      $("#map").getBoundingClientRect().bottom - $("#link").getBoundingClientRect().top;
    const paddingBottomRight = [20, Math.max(hiddenPx, 0) + 20];
    map.panInside(latlng, { paddingTopLeft: [20, 70], paddingBottomRight });
  });
}

export function startLink() {
  marks.addTo(map);
  subscribe(["link"], showLink);
}
