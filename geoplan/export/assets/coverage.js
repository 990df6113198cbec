const { summary } = data;
frameMap(data.bounds);

const overlays = {};
addTiles(overlays, data.tiles, !summary.generated_scene);
drawScene(overlays, data.scene);
const keys = [];
if (data.extrapolated.length) {
  overlays["Outside model range"] = L.polygon(data.extrapolated, hatching()).addTo(map);
  keys.push(legendEntry("outside the model's range", "", "", "gp-hatched"));
}
if (data.readings.length) {
  map.createPane("readings").style.zIndex = 430;
  const renderer = L.canvas({ pane: "readings" });
  const radius = data.readings.length > 400 ? 3.5 : 6;
  const band = (dbm) => data.legends[0].entries[data.edges.filter((edge) => dbm >= edge).length];
  const dots = data.readings.map(([lat, lon, dbm, label]) =>
    L.circleMarker([lat, lon], {
      renderer, radius, color: "#141a22", weight: radius / 3.5, fillOpacity: 1,
      fillColor: dbm === null ? "#fff" : band(dbm)[1],
    }).bindTooltip(() => el("span", "", label || (dbm === null ? "No reading" : `Measured ${dbm.toFixed(1)} dBm`))));
  overlays.Readings = L.layerGroup(dots).addTo(map);
  if (data.readings.some((row) => row[2] !== null)) {
    keys.push(legendEntry("reading, in its band's colour", data.legends[0].entries.at(-1)[1], "", "gp-dot"));
  }
  if (data.readings.some((row) => row[2] === null)) keys.push(legendEntry("stop with no reading", "#fff", "", "gp-dot"));
}
drawSites(overlays, data.sites);

const choices = Object.fromEntries(images.map((image, k) => [data.legends[k].title, image]));
L.control.layers(choices, overlays, { collapsed: narrow() }).addTo(map);

const legend = el("div", "gp-legend");
drawLegend(legend, data.legends[0]);
map.on("baselayerchange", ({ layer }) => {
  const chosen = data.legends[images.indexOf(layer)];
  drawLegend(legend, chosen);
  // Shading tells roofs from streets of the same class, but would falsify a graded scale.
  overlays.Buildings?.invoke("setStyle", { fillOpacity: chosen.ordered ? 0 : 0.22 });
});
overlays.Buildings?.invoke("setStyle", { fillOpacity: 0 });
const models = [...new Set(data.sites.map((site) => site.model))].join(", ");
addPanel(
  data.title,
  el("div", "gp-big", data.covered),
  el("p", "", `of ${summary.area_km2.toPrecision(3)} km² ${data.promise}. ${data.indoorLine}`),
  legend, ...keys,
  el("h2", "", "Basis"),
  el("p", "gp-soft", `${data.sites.length === 1 ? data.sites[0].line : `Model ${models}`}. ` +
    `Cells of ${summary.resolution_m}\u00a0m; receiver at ${summary.rx_height_m}\u00a0m.`),
  ...noteList(summary.warnings, summary.assumptions),
);

const hint = "Point at the map for the level and path class";
const readout = el("div", "gp-card gp-readout", hint);
readout.id = "readout";
map.getContainer().append(readout);
cellReader(data.grid).then((cellAt) => {
  map.on("mousemove click", ({ latlng }) => {
    const cell = cellAt(latlng);
    readout.replaceChildren(...(cell ? describeCell(cell, data.classNames, data.sites) : ["Outside the mapped area"]));
  });
  readout.dataset.ready = "true";
});
