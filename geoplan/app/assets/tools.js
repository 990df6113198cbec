// The link card, calibration, placement and routes.

const paragraphs = (texts, className = "") => texts.map((text) => el("p", className, text));
const table = (rows) => el("table", "", ...rows.map((row) => el("tr", "", ...row.map((cell) => el("td", "", cell)))));
const action = (label, onclick) => Object.assign(el("button", "", label), { onclick });
const drawn = Object.fromEntries(["link", "calibrate", "place", "route"].map((name) => [name, L.layerGroup()]));
map.createPane("marks").style.zIndex = 430;

function closeLink() {
  $("#link").hidden = true;
  drawn.link.clearLayers();
}

function showLink(latlng) {
  const id = plan.sites[cellAt(latlng)?.server - 1]?.id;
  enqueue("Tracing the link", async () => {
    showError("");
    const link = await (await send("/api/link", { lat: latlng.lat, lon: latlng.wrap().lng, id })).json();
    const site = plan.sites.find((each) => each.id === link.site_id), style = { pane: "marks", interactive: false };
    closeLink();
    L.polyline([[site.lat, site.lon], latlng], { ...style, color: "#fff", weight: 5 }).addTo(drawn.link);
    L.polyline([[site.lat, site.lon], latlng], { ...style, color: "#d1263b", weight: 2 }).addTo(drawn.link);
    L.circleMarker(latlng, { ...style, radius: 5, color: "#d1263b", fillColor: "#fff", fillOpacity: 1 }).addTo(drawn.link);
    const terms = Object.entries(link.budget_db).map(([name, db]) => [name, db.toFixed(1)]);
    const facts = `${link.distance_m.toFixed(0)} m from ${link.site_id}, ${link.path_class}${link.indoor ? ", indoors" : ""}`;
    $("#link").replaceChildren(
      el("div", "", el("p", "", el("b", "", `${link.rx_dbm.toFixed(1)} dBm`), ` ± ${link.sigma_db.toFixed(1)} dB`),
        el("p", "gp-soft", facts), ...paragraphs(link.in_range ? [] : ["Outside the model's range."], "gp-warning"),
        table([...terms, ["Received (dBm)", link.rx_dbm.toFixed(1)]])),
      Object.assign(el("img"), { src: link.profile, alt: "The path's profile" }),
      Object.assign(action("×", closeLink), { ariaLabel: "Close" }));
    $("#link").hidden = false;
    await $("#link img").decode();
    map.panInside(latlng, { paddingTopLeft: [20, 70], paddingBottomRight: [20, $("#link").offsetHeight + 90] });
  });
}

function runJob(label, button, work) {
  button.disabled = true;
  closeLink();
  showError("");
  enqueue(label, work).then(() => { button.disabled = false; });
}

$("#fit").onclick = () => runJob("Calibrating", $("#fit"), async () => {
  const [file] = $("#readings").files;
  if (file?.size > 20e6) throw new Error("The planner takes files of up to 20 MB. Use geoplan fit for this one.");
  const query = new URLSearchParams({ name: file?.name ?? "", transmitter: $("#transmitter").value });
  await show(await unpack(await send(`/api/calibrate?${query}`, file ?? new Blob())));
  const { result } = plan, legend = el("div", "gp-legend"), renderer = L.canvas({ pane: "marks" });
  drawn.calibrate.clearLayers();
  for (const row of result.readings) residualDot(row, renderer, result.readings.length).addTo(drawn.calibrate);
  drawLegend(legend, RESIDUAL_LEGEND);
  $("#fit-result").replaceChildren(
    el("p", "", `The map now uses ${result.file}.`), table(result.errors),
    ...paragraphs(result.verdict), ...paragraphs(result.warnings.filter((text) => !plan.warnings.includes(text)), "gp-warning"),
    ...(result.readings.length ? [legend] : paragraphs(["The readings give distances only, so they are not on the map."], "gp-soft")),
    action("Download the report", () => download("report.html")));
});

let corners = [];

function addCorner(latlng) {
  corners = latlng ? [...corners, [latlng.lat, latlng.wrap().lng]] : [];
  const style = { pane: "marks", interactive: false, color: "#1c2430", weight: 2 };
  drawn.place.clearLayers();
  L.polygon(corners, { ...style, dashArray: "6 4", fill: false }).addTo(drawn.place);
  for (const corner of corners) L.circleMarker(corner, { ...style, radius: 4, fillColor: "#fff", fillOpacity: 1 }).addTo(drawn.place);
  $("#run-place").disabled = corners.length < 3;
  $("#draw").textContent = corners.length ? "Draw it again" : "Draw an area";
}

$("#draw").onclick = () => { addCorner(null); closeLink(); setMode("draw"); };
$("#place-goal").onchange = ({ target }) => { $("#place-amount").value = target.value === "count" ? 3 : 90; };
$("#run-place").onclick = () => runJob("Placing sites", $("#run-place"), async () => {
  setMode("look");
  await show(await unpack(await send("/api/place", {
    area: corners, id: chosenId, on: $("#place-on").value, height: $("#place-height").valueAsNumber,
    [$("#place-goal").value]: $("#place-amount").valueAsNumber,
  })));
  $("#place-result").replaceChildren(...paragraphs(plan.result.lines));
});

$("#run-route").onclick = () => runJob("Planning the route", $("#run-route"), async () => {
  const request = { design: $("#route-design").value, stops: $("#route-stops").valueAsNumber, id: chosenId };
  const route = await (await send("/api/route", request)).json();
  drawn.route.clearLayers();
  for (const group of Object.values(drawRoute(route))) group.addTo(drawn.route);
  $("#route-result").replaceChildren(
    el("p", "", el("b", "", `${route.stops.length} stops, ${route.headline}`)),
    ...route.classes.map((entry) => legendEntry(...entry)),
    ...paragraphs(route.warnings.filter((text) => !plan.warnings.includes(text)), "gp-warning"),
    action("Download GPX", () => download("route.gpx")), action("Field sheet", () => download("route.csv")));
});
