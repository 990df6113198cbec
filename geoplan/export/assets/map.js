// Leaflet helpers for every geoplan map.

import { el, groupBy } from "./dom.js";
import { bandOf } from "./grid.js";

export const narrow = (map) => map.getSize().x < 700;

export function addPanel(map, title, ...children) {
  const panel = el(
    "details",
    "gp-card gp-panel",
    el("summary", "", el("h1", "", title)),
    ...children,
  );
  panel.open = !narrow(map);
  const control = L.control({ position: "topleft" });
  control.onAdd = () => panel;
  control.addTo(map);
  L.DomEvent.disableClickPropagation(panel).disableScrollPropagation(panel);
  return panel;
}

export function frameMap(map, bounds) {
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
  map.attributionControl.setPrefix('geoplan | <a href="https://leafletjs.com">Leaflet</a>');
  const wide = map.getSize().x > 1100;
  map.fitBounds(bounds, {
    paddingTopLeft: [narrow(map) ? 8 : 310, 12],
    paddingBottomRight: [wide ? 170 : 8, 60],
    animate: false,
  });
}

export function addTiles(map, overlays, tiles, shown) {
  if (!tiles) return;
  // The base address is the notebook's when the map is shown inside one.
  if (tiles.needsWebPage && !/^https?:/.test(document.baseURI)) {
    map.drawnBase = overlays["Base map"] = L.layerGroup().addTo(map);
    return;
  }
  const options = {
    attribution: tiles.credit,
    maxNativeZoom: 19,
    maxZoom: 22,
    className: "gp-tiles",
  };
  overlays["Base map"] = L.tileLayer(tiles.url, options);
  if (shown) overlays["Base map"].addTo(map);
}

// The names stay in the corner whatever the base map is. A click on them shows the whole notices.
export function drawCredits(map, credits) {
  map.creditControl?.remove();
  if (!credits?.length) return;
  const names = [...new Set(credits.map(([name]) => name))].join(", ");
  const notices = credits.map(([, text]) => el("p", "", text));
  const node = el("details", "gp-credits", el("summary", "", `Data: ${names}`), ...notices);
  L.DomEvent.disableClickPropagation(node);
  map.creditControl = L.control({ position: "bottomright" });
  map.creditControl.onAdd = () => node;
  map.creditControl.addTo(map);
  map.attributionControl.getContainer().before(node);
}

// Where tiles are not allowed, the scene's own streets and blocks lie under the coloured layers.
function drawBase(map, { streets, buildings }) {
  map.createPane("ground").style.zIndex = 250;
  const flat = { renderer: L.canvas({ pane: "ground" }), interactive: false, color: "#cbc9c2" };
  const block = { ...flat, stroke: false, fillOpacity: 0.5 };
  for (const line of streets) map.drawnBase.addLayer(L.polyline(line, { ...flat, weight: 3 }));
  for (const rings of buildings) map.drawnBase.addLayer(L.polygon(rings, block));
}

export function drawScene(map, overlays, scene) {
  drawCredits(map, scene.credits);
  if (!map.getPane("scene")) map.createPane("scene").style.zIndex = 410;
  map.sceneRenderer ??= L.canvas({ pane: "scene" });
  const flat = { renderer: map.sceneRenderer, interactive: false };
  const leaf = {
    ...flat,
    color: "#0b4a25",
    weight: 0.9,
    opacity: 0.8,
    fillColor: "#2f8f4e",
    fillOpacity: 0.12,
  };
  const wall = { ...flat, color: "#141a22", weight: 0.7, opacity: 0.6, fillOpacity: 0.1 };
  const groups = {
    Streets: scene.streets.map((line) =>
      L.polyline(line, { ...flat, color: "#fff", weight: 1, opacity: 0.55 }),
    ),
    Buildings: scene.buildings.map((rings) => L.polygon(rings, wall)),
    Trees: [
      ...scene.woods.map((rings) => L.polygon(rings, { ...leaf, dashArray: "4 3", weight: 1.4 })),
      ...scene.trees.map(([lat, lon, radius]) => L.circle([lat, lon], { ...leaf, radius })),
    ],
  };
  if (map.drawnBase) drawBase(map, scene);
  for (const [name, layers] of Object.entries(groups)) {
    if (layers.length) overlays[name] = L.layerGroup(layers).addTo(map);
  }
}

export function hatching(map) {
  map.createPane("hatch").style.zIndex = 420;
  const pattern =
    '<svg width="0" height="0" style="position:absolute"><pattern id="gp-hatch" width="8" ' +
    'height="8" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">' +
    '<rect width="1.6" height="8" fill="#fff"/>' +
    '<rect x="1.6" width=".7" height="8" fill="#1c2430"/></pattern></svg>';
  map.getContainer().insertAdjacentHTML("beforeend", pattern);
  return {
    pane: "hatch",
    interactive: false,
    color: "#fff",
    weight: 1.2,
    dashArray: "5 4",
    fillColor: "url(#gp-hatch)",
    fillOpacity: 0.5,
    className: "gp-extrapolated",
  };
}

export function siteIcon(azimuths, colour = "#d1263b") {
  const beams = azimuths.map(
    (degrees) =>
      `<path d="M0 0L-9-24A26 26 0 0 1 9-24Z" transform="rotate(${Number(degrees)})" ` +
      `fill="${colour}" fill-opacity=".75" stroke="#fff" stroke-width="1.2"/>`,
  );
  const html =
    `<svg viewBox="-9 -9 18 18" width="18" height="18">${beams.join("")}` +
    `<circle r="7" fill="${colour}" stroke="#fff" stroke-width="2.5"/></svg>`;
  return L.divIcon({ className: "gp-site", html, iconSize: [18, 18] });
}

// One marker for each mast, however many sectors it carries.
export function drawSites(map, overlays, sites) {
  const masts = groupBy(sites, (site) => site.mast_id);
  const markers = [...masts.values()].map((group) => {
    const azimuths = new Set(
      group.map((site) => site.azimuth_deg).filter((degrees) => degrees !== null),
    );
    const details = group.flatMap((site) => [
      el("b", "", site.id),
      el("p", "", site.line),
      el("p", "gp-soft", site.model_reason),
    ]);
    return L.marker([group[0].lat, group[0].lon], { icon: siteIcon([...azimuths]) })
      .bindTooltip(el("span", "", group.map((site) => site.id).join(", ")), {
        permanent: masts.size <= 20,
        direction: "left",
        offset: [-10, 0],
        className: "gp-label",
      })
      .bindPopup(el("div", "", ...details));
  });
  overlays.Sites = L.layerGroup(markers).addTo(map);
  const shrink = () =>
    map.getContainer().classList.toggle("gp-crowded", masts.size > 60 && map.getZoom() < 15.5);
  map.on("zoomend", shrink);
  shrink();
}

const RESIDUAL_EDGES = [-10, -6, -2, 2, 6, 10];
export const RESIDUAL_LEGEND = {
  title: "Measured less predicted (dB)",
  ordered: true,
  entries: [
    ["below -10", "#b2182b"],
    ["-10 to -6", "#ef8a62"],
    ["-6 to -2", "#fddbc7"],
    ["-2 to 2", "#f7f7f7"],
    ["2 to 6", "#d1e5f0"],
    ["6 to 10", "#67a9cf"],
    ["10 or more", "#2166ac"],
  ],
};

export function residualDot([lat, lon, residual, dbm, site, pathClass], renderer, total) {
  const [, fillColor] = RESIDUAL_LEGEND.entries[bandOf(RESIDUAL_EDGES, residual)];
  const style = {
    renderer,
    fillColor,
    fillOpacity: 1,
    color: "#141a22",
    weight: total > 400 ? 0.25 : 1,
  };
  const side = residual < 0 ? "below" : "above";
  const text = `${site}, ${pathClass}: ${dbm} dBm, ${Math.abs(residual)} dB ${side} the model`;
  return L.circleMarker([lat, lon], { ...style, radius: total > 400 ? 3.5 : 7 }).bindTooltip(() =>
    el("span", "", text),
  );
}

export const WALK_COLOURS = ["#1f3f7a", "#b2182b", "#3d3d3d", "#7b3294", "#8c510a", "#01665e"];

export function drawRoute(map, { walks, stops }) {
  if (!map.getPane("walks")) map.createPane("walks").style.zIndex = 440;
  const lines = walks.map((walk, k) =>
    L.polyline(walk.line, {
      pane: "walks",
      color: WALK_COLOURS[k % WALK_COLOURS.length],
      weight: 3,
      opacity: 0.85,
    }).bindTooltip(el("span", "", walk.name), { sticky: true }),
  );
  const markers = stops.map((stop) => {
    const badge = el("span", stop.flagged ? "gp-flagged" : "", String(stop.n));
    badge.style.borderColor = stop.colour;
    const icon = L.divIcon({ className: "gp-stop", html: badge, iconSize: [26, 26] });
    return L.marker(stop.at, { icon, zIndexOffset: -stop.n }).bindPopup(
      el("p", "", `Stop ${stop.n}. ${stop.text}`),
    );
  });
  return { Walk: L.layerGroup(lines), Stops: L.layerGroup(markers) };
}
