// The sites: their markers, their list, and the form for the chosen one.

const markers = new Map();
let chosenId = null, dragging = false;

const chosenSite = () => plan.sites.find((site) => site.id === chosenId);

function choose(id) {
  chosenId = id;
  showTab("sites");
  showSites();
}

function newMarker(id) {
  const marker = L.marker([0, 0], { draggable: true, autoPan: true, title: id, icon: siteIcon([]) }).addTo(map);
  marker.bindTooltip(el("span", "", id), { permanent: true, direction: "left", offset: [-14, 0], className: "gp-label" });
  const move = (more) => {
    const { lat, lng } = marker.getLatLng().wrap();
    return { op: "change", id, values: { lat, lon: lng }, ...more };
  };
  // While it moves, draw as often as the server can; a spot that cannot be drawn is judged at the drop.
  const preview = () => waiting || enqueue("Drawing", () =>
    send("/api/edit", move({ preview: true })).then(unpack).then(show, () => {}));
  return marker
    .on("click", () => choose(id))
    .on("dragstart", () => { dragging = true; chosenId = id; closeLink(); })
    .on("drag", preview)
    .on("dragend", () => { dropped.add(id); edit(move()).then(() => { dropped.delete(id); showSites(); }); dragging = false; });
}
const dropped = new Set();

function showMarkers() {
  for (const [id, marker] of markers) {
    if (!plan.sites.some((site) => site.id === id)) markers.delete(id) && marker.remove();
  }
  plan.sites.forEach((site, k) => {
    if (!markers.has(site.id)) markers.set(site.id, newMarker(site.id));
    const marker = markers.get(site.id), chosen = site.id === chosenId;
    if ((dragging && chosen) || dropped.has(site.id)) return;
    const azimuth = plan.about?.[k].azimuth_deg ?? null;
    // A new icon would end a drag that has only just begun.
    if (marker.azimuth !== azimuth) marker.setIcon(siteIcon(azimuth === null ? [] : [azimuth]));
    marker.azimuth = azimuth;
    marker.setLatLng([site.lat, site.lon]).setZIndexOffset(chosen ? 1000 : 0);
    marker.getElement().classList.toggle("chosen", chosen);
  });
}

function offer(select, names, blank) {
  const options = [...(blank ? [new Option(blank, "")] : []), ...names.map((name) => new Option(name))];
  if (String(options.map((option) => option.value)) !== String([...select.options].map((option) => option.value))) {
    select.replaceChildren(...options);
  }
}

// What is being typed is left alone.
function fill(form, values) {
  for (const field of form.elements) {
    if (field.name && !field.dataset.typing) field.value = values[field.name] ?? "";
  }
}

function showSites() {
  if (!chosenSite()) chosenId = plan.sites.at(-1)?.id ?? null;
  const site = chosenSite(), form = $("#site"), list = $("#site-list");
  const ids = JSON.stringify(plan.sites.map(({ id }) => id));
  if (list.dataset.ids !== ids) {
    list.dataset.ids = ids;
    list.replaceChildren($("#add"), ...plan.sites.map(({ id }) => Object.assign(el("button", "site", id), { onclick: () => choose(id) })));
  }
  for (const button of list.querySelectorAll(".site")) button.ariaPressed = button.textContent === chosenId;
  showMarkers();
  offer($("#settings").elements.model, plan.choices.models);
  fill($("#settings"), plan);
  form.hidden = !site;
  $("#no-sites").hidden = Boolean(site);
  if (!site) return;
  const antenna = site.antenna ?? ("azimuth_deg" in site ? "sector" : "omni");
  offer(form.elements.antenna, plan.choices.antennas);
  offer(form.elements.propagation_model, plan.choices.propagation_models, "as the map");
  fill(form, { ...site, antenna, height_ref: site.height_ref ?? "ground" });
  $("#aim").hidden = antenna === "omni";
  const about = plan.about?.[plan.sites.indexOf(site)];
  $("#site-model").textContent = about ? `Using ${about.model}: ${about.model_reason}.` : "";
}

function onField(form, change) {
  form.onsubmit = (event) => event.preventDefault();
  form.oninput = ({ target }) => { target.dataset.typing = "true"; };
  form.addEventListener("focusout", ({ target }) => delete target.dataset.typing);
  form.onchange = ({ target }) => {
    delete target.dataset.typing;
    closeLink();
    change({ [target.name]: target.type === "number" && target.value !== "" ? Number(target.value) : target.value });
  };
}

onField($("#site"), (values) => {
  edit({ op: "change", id: chosenId, values });
  if (values.id && !plan.sites.some((site) => site.id === values.id.trim())) chosenId = values.id.trim();
});
onField($("#settings"), (values) => edit({ op: "settings", values }));
// The second click of a double click would land on the next site.
$("#delete").onclick = ({ detail }) => detail > 1 || edit({ op: "delete", id: chosenId });

function addSite({ lat, lng }) {
  // A new site stands on the ground until it is told otherwise.
  const like = plan.about?.find((site) => site.id === chosenId);
  const values = { lat, lon: lng, height_ref: "ground", ...(like && { height_m: like.height_m }) };
  edit({ op: "add", id: chosenId, values }).then(() => choose(plan.sites.at(-1)?.id));
}
