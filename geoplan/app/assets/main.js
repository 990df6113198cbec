// Showing a plan, and the controls that belong to the whole page.

const HINTS = {
  look: "Drag a site, or click anywhere for the link",
  add: "Click where the site goes. Esc cancels",
  draw: "Click each corner of the area, then choose Place sites",
};
let mode = "look", sceneVersion = null, sceneLayers = {};

function setMode(next) {
  mode = next;
  $("#add").textContent = mode === "add" ? "Click the map…" : "+ Add site";
  $("#readout").textContent = HINTS[mode];
}

function showTab(name) {
  for (const tab of document.querySelectorAll("[data-tab]")) {
    const chosen = tab.dataset.tab === name;
    tab.ariaSelected = chosen;
    document.getElementById(tab.dataset.tab).hidden = !chosen;
    drawn[tab.dataset.tab]?.[chosen ? "addTo" : "removeFrom"](map);
  }
  setMode("look");
}

function firstView() {
  const spots = plan.sites.map((site) => L.latLng(site.lat, site.lon).toBounds(2 * plan.radius));
  const bounds = spots.reduce((all, box) => all.extend(box), plan.centre ? L.latLng(plan.centre).toBounds(700) : L.latLngBounds([]));
  const wide = map.getSize().x > 900;
  if (bounds.isValid()) map.fitBounds(bounds, { paddingTopLeft: [12, wide ? 16 : 150], paddingBottomRight: [wide ? 130 : 12, 64] });
  else map.setView([0, 0], 2);
  addTiles({}, plan.tiles, !plan.generated);
  map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
  L.control.scale({ imperial: false }).addTo(map);
  L.control.zoom({ position: "bottomright" }).addTo(map);
  drawn.link.addTo(map);
  $("#project").textContent = plan.name;
  document.title = `${plan.name} – geoplan`;
}

async function show(next) {
  const first = !plan, notesChanged = first || String([plan.warnings, plan.assumptions]) !== String([next.warnings, next.assumptions]);
  plan = next;
  if (first) firstView();
  if (plan.error) showError(plan.error);
  if (!$("#threshold").dataset.sliding) $("#threshold").value = threshold = plan.threshold;
  paint();
  showSites();
  $("#undo").disabled = !plan.canUndo;
  $("#redo").disabled = !plan.canRedo;
  labelFit();
  if (notesChanged) $("#notes").replaceChildren(...noteList(plan.warnings, plan.assumptions));
  if (sceneVersion === plan.sceneVersion) return;
  const scene = await (await send("/api/scene")).json();
  sceneVersion = plan.sceneVersion;
  for (const group of Object.values(sceneLayers)) group.remove();
  drawScene(sceneLayers = {}, scene);
  shadeRoofs();
}

// Shading tells roofs from streets of the same class, but would falsify a graded scale.
const shadeRoofs = () => sceneLayers.Buildings?.invoke("setStyle", { fillOpacity: layer === "class" || !plan.grid ? 0.2 : 0 });

function labelFit() {
  $("#fit").textContent = plan.measurements && !$("#readings").files.length ? `Calibrate on ${plan.measurements}` : "Calibrate";
}

map.on("mousemove", ({ latlng }) => {
  const cell = mode === "look" && cellAt(latlng);
  const names = cell && ["", ...plan.style.classes.map(([name]) => name)];
  $("#readout").replaceChildren(...(cell ? describeCell(cell, names, plan.sites) : [HINTS[mode]]));
});
map.on("click", ({ latlng }) => {
  if (mode === "draw") addCorner(latlng);
  else if (mode === "add" || !plan.sites.length) { setMode("look"); addSite(latlng.wrap()); }
  else showLink(latlng);
});

const step = (op) => { closeLink(); edit({ op }); };
$("#undo").onclick = () => step("undo");
$("#redo").onclick = () => step("redo");
$("#add").onclick = () => { closeLink(); setMode(mode === "add" ? "look" : "add"); };
$("#readings").onchange = labelFit;
$("#error button").onclick = () => showError("");
$("#threshold").oninput = ({ target }) => { target.dataset.sliding = "true"; threshold = target.valueAsNumber; paint(); };
$("#threshold").onchange = ({ target }) => {
  const values = { threshold: target.valueAsNumber };
  edit({ op: "settings", values }).then(() => {
    if (target.valueAsNumber !== values.threshold) return;
    delete target.dataset.sliding;
    show(plan);
  });
};
for (const tab of document.querySelectorAll("[data-tab]")) tab.onclick = () => showTab(tab.dataset.tab);
for (const button of document.querySelectorAll("[data-download]")) button.onclick = () => download(button.dataset.download);
for (const button of $("#layers").children) {
  button.onclick = () => {
    layer = button.dataset.layer;
    for (const other of $("#layers").children) other.ariaChecked = other === button;
    paint();
    shadeRoofs();
  };
}
addEventListener("click", ({ target }) => { if (!target.closest("#downloads")) $("#downloads").open = false; });
addEventListener("keydown", (event) => {
  if (event.key === "Escape") { setMode("look"); closeLink(); }
  if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z" && !event.target.dataset.typing) {
    event.preventDefault();
    step(event.shiftKey ? "redo" : "undo");
  }
});

setMode("look");
enqueue("Loading", reload);
