// The Area tab: finding the place, drawing the target and downloading the scene.

import { el } from "../../export/assets/dom.js";
import { edit, enqueue, fetchJson, runTool } from "./api.js";
import { frame, map } from "./basemap.js";
import { addMast } from "./masts.js";
import { askFor } from "./pointing.js";
import { hasScene, isRunning, state, subscribe, update } from "./store.js";
import { $, button, fill, isStale, newWarnings, onField, onSubmit, paragraphs } from "./widgets.js";

const TOWN_ZOOM = 14;
const LAYERS = { buildings: "Buildings", trees: "Trees", dem: "Ground", osm: "OpenStreetMap" };
const ANGLE = String.raw`([-+]?\d+(?:\.\d+)?)(?:\s*[°º](?:\s*([\d.]+)\s*['′](?:\s*([\d.]+)\s*["″])?)?)?\s*`;
const POSITION = new RegExp(`^${ANGLE}([NS])?[\\s,;]+${ANGLE}([EWO])?$`, "i");

// "-2.897, -79.004" or "2°53'49"S 79°0'14"W". A decimal comma needs a space or ; between the two.
function position(typed) {
  const plain = typed.trim().replaceAll("−", "-");
  const text = /^\S+,\d+;?\s+\S+,\d+$|;/.test(plain) ? plain.replaceAll(",", ".") : plain;
  const found = POSITION.exec(text);
  const angle = ([degrees, minutes = 0, seconds = 0, side = ""]) =>
    (Math.abs(degrees) + minutes / 60 + seconds / 3600) * (/[-SWO]/i.test(degrees + side) ? -1 : 1);
  return found && [angle(found.slice(1, 5)), angle(found.slice(5))];
}

// A town's boundary can hold a whole district, so only its middle is shown.
function goTo({ lat, lon, box: [west, south, east, north] }) {
  const zoom = map.getBoundsZoom([
    [south, west],
    [north, east],
  ]);
  map.setView([lat, lon], Math.min(Math.max(zoom, TOWN_ZOOM + 1), 16.5), { animate: false });
}

async function search({ text }) {
  const say = (line) => $("#places").replaceChildren(el("p", "gp-soft", line));
  const at = position(text.value);
  if (at && (Math.abs(at[0]) > 85 || Math.abs(at[1]) > 180)) {
    return say("Give the latitude first, from -85 to 85, and then the longitude.");
  }
  update({ baseMap: state.baseMap ?? "streets" }); // a generated town starts with none
  if (at) {
    map.setView(at, 16, { animate: false });
    return say(`The map is at latitude ${at[0].toFixed(5)}, longitude ${at[1].toFixed(5)}.`);
  }
  say("Searching…");
  const { places, message } = await fetchJson("/api/search", { text: text.value }).catch((e) => e);
  if (!places) return say(`${message} You can type a latitude and longitude instead.`);
  if (!places.length) return say("No place has that name. Check the spelling, or add the country.");
  const choice = (place) => {
    const node = button(`${place.name} `, () => goTo(place));
    node.append(el("small", "", place.kind.replaceAll("_", " ")));
    return node;
  };
  const credit = el("p", "gp-soft", "Places © OpenStreetMap contributors");
  $("#places").replaceChildren(...places.map(choice), credit);
  goTo(places[0]);
}

async function setTarget(corners) {
  if (await edit({ op: "target", values: { corners } })) $("#places").replaceChildren();
}

export const drawTarget = () => askFor("target", setTarget);

function useView() {
  const view = map.wrapLatLngBounds(map.getBounds().pad(-0.12));
  const corners = [
    view.getSouthWest(),
    view.getSouthEast(),
    view.getNorthEast(),
    view.getNorthWest(),
  ];
  setTarget(corners.map(({ lat, lng }) => [lat, lng]));
}

const isAsFetched = (plan) =>
  Object.keys(plan.sceneFiles).every((key) => /^scene(-\d+)?\//.test(plan.settings[key]));

function showSteps(state) {
  const { plan } = state;
  const isPlaced = Boolean(plan.target || plan.sites.length);
  const next = hasScene(plan) ? null : isPlaced ? "fetch" : "draw-target";
  for (const id of ["draw-target", "fetch"]) $(`#${id}`).classList.toggle("primary", id === next);
  $("#leave-demo").hidden = !plan.isDemo;
  $("#step-find").classList.toggle("done", isPlaced || hasScene(plan));
  $("#step-target").classList.toggle("done", Boolean(plan.target));
  $("#step-scene").classList.toggle("done", hasScene(plan));
  $("#target-line").textContent = plan.target
    ? `The result is for this area. It is saved as ${plan.settings.area}.`
    : "The area that you want to serve. The result is a share of it.";
  $("#draw-target").textContent = plan.target ? "Draw it again" : "Draw the area";
  $("#clear-target").hidden = $("#goal").hidden = !plan.target;
  fill($("#goal"), plan.settings);
  $("#fetch").disabled = !isPlaced || isRunning(state, "fetch");
  $("#fetch").textContent = !hasScene(plan)
    ? "Download the scene"
    : `Download ${isAsFetched(plan) ? "it again" : "a scene instead"}`;
  $("#to-masts").hidden = !hasScene(plan) || plan.sites.length > 0;
  $("#fix").hidden = !hasScene(plan);
}

function showScene({ plan, results }) {
  const files = Object.entries(plan.sceneFiles).map(
    ([key, file]) => `${LAYERS[key] ?? "Heights"}: ${file}.`,
  );
  const { streets } = plan.settings;
  if (streets) files.push(`Streets: ${String(streets).split("/").at(-1)}.`);
  const fetched = isAsFetched(plan) ? results?.scene : null;
  const lines =
    fetched?.lines ?? (files.length ? files : ["Buildings, trees and ground, from open data."]);
  if (!isStale($("#scene-result"), [lines, fetched, plan.warnings])) return;
  $("#scene-result").replaceChildren(
    ...paragraphs([lines.join(" ")]),
    ...newWarnings(fetched, plan),
  );
}

function openProject(demo) {
  enqueue("Opening", async () => {
    await fetchJson("/api/open", { demo });
    sessionStorage.clear();
    location.reload();
    await new Promise(() => {}); // the page stays busy until it goes
  });
}

export function startArea() {
  subscribe(["plan", "jobs"], showSteps);
  subscribe(["plan", "results"], showScene);
  onSubmit($("#search"), search);
  onField($("#goal"), ({ premises }) => {
    edit({ op: "settings", values: { premises: Boolean(premises) } });
    update({ layerName: premises ? "premises" : "rx_dbm" });
  });
  $("#draw-target").onclick = drawTarget;
  $("#view-target").onclick = useView;
  $("#clear-target").onclick = () => setTarget(null);
  $("#fetch").onclick = async () => (await runTool("/api/fetch", {})) && frame(state.plan);
  $("#to-masts").onclick = addMast;
  $("#open-demo").onclick = () => openProject(true);
  $("#open-own").onclick = () => openProject(false);
}
