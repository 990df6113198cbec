const { summary } = data;
frameMap(data.bounds);
const overlays = {};
addTiles(overlays, data.tiles, !data.generated);
drawScene(overlays, data.scene);
overlays.Streets?.invoke("setStyle", { color: "#8a93a0", weight: 1.2, opacity: 0.7 });
for (const [name, layer] of Object.entries(drawRoute(data))) overlays[name] = layer.addTo(map);
drawSites(overlays, data.sites);
L.control.layers({}, overlays, { collapsed: narrow() }).addTo(map);

const legend = el("div", "gp-legend");
drawLegend(legend, { title: "Stops by expected class", entries: data.classes });
const flagged = data.stops.filter((stop) => stop.flagged).length;
const walks = data.walks.length < 2 ? [] : data.walks.map((walk, k) => legendEntry(walk.name, WALK_COLOURS[k % WALK_COLOURS.length]));
addPanel(
  data.title, el("div", "gp-big", `${summary.stops} stops`), el("p", "", data.headline), ...walks, legend,
  flagged ? legendEntry("indoors or out of reach", "", String(flagged), "gp-flagged") : null,
  ...noteList(summary.warnings, summary.assumptions),
);
