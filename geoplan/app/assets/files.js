// Taking in the user's files, whether chosen or dropped. The page guesses what each is, and asks.

import { el } from "../../export/assets/dom.js";
import { enqueue, fetchPlan, reload } from "./api.js";
import { frame } from "./basemap.js";
import { state, subscribe, update } from "./store.js";
import { $, newWarnings, offer, onSubmit, paragraphs } from "./widgets.js";

const MOST_BYTES = 200e6;
// In the order of adding: a table of sites may name a pattern.
const ROLES = [
  ["antenna", "An antenna pattern"],
  ["osm", "An OpenStreetMap extract"],
  ["buildings", "Buildings"],
  ["trees", "Trees"],
  ["dem", "The ground (a DEM)"],
  ["streets", "Streets"],
  ["area", "The target area"],
  ["sites", "Sites"],
  ["readings", "Readings, to calibrate with"],
];
const GUESSES = [
  ["antenna", /\.(msi|pln|ant)$/],
  ["osm", /\.(osm|pbf)$/],
  ["readings", /reading|measure|walk|medici|lectura/],
  ["sites", /\.(csv|tsv|txt|xlsx|gpx)$/],
  ["trees", /(?<!s)tree|canopy|wood|veget|chm|[aá]rbol/],
  ["buildings", /build|footprint|edific/],
  ["dem", /\.(tiff?|asc|hgt)$/],
  ["streets", /street|road|calle/],
  ["area", /[aá]rea|target|zon[ae]|bound/],
  ["sites", /site|sitio|mast|tower|torre|\.km[lz]$/],
  ["buildings", /./],
];

let chosen = [];

// A second file of one kind would take the place of the first, unless they are sites or patterns.
function checkRoles() {
  $("#upload-kit").hidden = !chosen.some(({ list }) => list.value === "sites");
  for (const { file, list } of chosen) {
    const first = chosen.find((other) => other.list.value === list.value).file;
    const clashes = first !== file && !["sites", "antenna"].includes(list.value);
    const advice = `${first.name} is of this kind too, and only one can be used. Choose another kind, or join the two files.`;
    list.setCustomValidity(clashes ? advice : "");
  }
}

function ask(files) {
  if (!files.length || !state.plan) return;
  chosen = [...files].map((file) => {
    const list = Object.assign(el("select"), { onchange: checkRoles });
    offer(list, ROLES);
    [list.value] = GUESSES.find(([, pattern]) => pattern.test(file.name.toLowerCase()));
    return { file, list };
  });
  $("#upload-list").replaceChildren(
    ...chosen.map(({ file, list }) => el("label", "whole", file.name, list)),
  );
  offer(
    $("#upload-kit select"),
    state.plan.equipment.map(({ name }) => name),
    "no equipment: the table is complete",
  );
  checkRoles();
  $("#uploads").showModal();
}

async function upload(file, role) {
  if (file.size > MOST_BYTES) {
    throw new Error(`${file.name} is over 200 MB. Name it in the project's geoplan.toml instead.`);
  }
  if (role === "readings") {
    const picked = new DataTransfer();
    picked.items.add(file);
    $("#readings").files = picked.files;
    $("#readings").dispatchEvent(new Event("change"));
    return update({ tab: "survey" });
  }
  const query = new URLSearchParams({
    name: file.name,
    role,
    equipment: $("#upload-kit select").value,
  });
  await fetchPlan(`/api/upload?${query}`, file);
  const plan = await reload();
  if (role !== "antenna") frame(plan);
}

function addAll() {
  $("#uploads").close();
  update({ error: "", tab: "area", mode: "look" });
  for (const [role] of ROLES) {
    for (const { file } of chosen.filter(({ list }) => list.value === role)) {
      enqueue(`Reading ${file.name}`, () => upload(file, role), reload);
    }
  }
}

function showUpload({ plan, results }) {
  const { lines = [] } = results.upload ?? {};
  $("#upload-result").replaceChildren(
    lines.length
      ? el(
          "details",
          "",
          el("summary", "", "How the last file was read"),
          ...paragraphs(lines, "gp-soft"),
        )
      : "",
    ...newWarnings(results.upload, plan),
  );
}

export function startFiles() {
  subscribe(["results"], showUpload);
  onSubmit($("#uploads form"), addAll);
  $("#choose-files").onclick = () => $("#files").click();
  $("#files").onchange = ({ target }) => {
    ask(target.files);
    target.value = "";
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files") || event.target.type === "file") return;
      event.preventDefault();
      $("main").classList.toggle("dropping", type === "dragover");
      if (type === "drop") ask(event.dataTransfer.files);
    });
  }
}
