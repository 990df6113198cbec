// What the plan achieves, and the threshold slider.

import { el } from "../../export/assets/dom.js";
import { edit, preview } from "./api.js";
import { isCurrent } from "./overlays.js";
import {
  hasScene,
  shownLayer,
  state,
  subscribe,
  thresholdDbm,
  thresholdsDbm,
  update,
} from "./store.js";
import { $, counted, km2, percent, table } from "./widgets.js";

// The server gives each cell the highest threshold that it meets, so the slider only counts.
function countCells({ values }, threshold) {
  const { path_class: pathClass, in_range: inRange, assured_dbm: assuredDbm } = values;
  let [all, covered, extrapolated] = [0, 0, 0];
  for (let k = 0; k < pathClass.length; k++) {
    if (!pathClass[k]) continue;
    all++;
    if (assuredDbm[k] >= threshold) covered++;
    if (!inRange[k]) extrapolated++;
  }
  return { all, covered, extrapolated };
}

function ofPremises({ served: found }) {
  if (!found?.total) return ["…", "of the buildings served", found?.error ?? ""];
  const line = `${found.served.toLocaleString("en")} of ${counted(found.total, "building")}, on the roof.`;
  return [percent(found.served, found.total), "of the buildings served", line];
}

function ofArea(state, { all, covered }) {
  const { plan, served: found } = state;
  const area = (cells) => km2(cells * plan.grid.cellKm2);
  if (plan.target)
    return [
      percent(covered, all),
      "of the target covered",
      `${area(covered)} of ${area(all)} km².`,
    ];
  const buildings = isCounted(state) ? counted(found.served ?? 0, "building") : "… buildings";
  const isKnown = plan.hasFootprints && !(isCounted(state) && found.error);
  return [
    `${area(covered)} km²`,
    `covered within ${plan.radius} m`,
    isKnown && `${buildings} served on the roof.`,
  ];
}

const isCounted = (state) => isCurrent("served", state) && state.sliderDbm === null;

function headline(state, byRoofs) {
  const { plan } = state;
  if (!plan.grid) {
    if (plan.sites.length) return ["–", "nothing to map", "No mast can be drawn as it is."];
    return [
      plan.target ? "0%" : "0 km²",
      plan.target ? "of the target covered" : "covered",
      "There are no masts yet.",
    ];
  }
  const cells = countCells(plan.grid, thresholdDbm(state));
  const [figure, promise, line] = byRoofs ? ofPremises(state) : ofArea(state, cells);
  const bad = plan.masts.filter(({ ids }) => ids.some((id) => plan.faults[id])).length;
  const sentences = [
    line,
    plan.conditions && `A place counts only if it ${plan.conditions}.`,
    bad
      ? `${counted(plan.masts.length, "mast")}, ${bad} left out.`
      : `${counted(plan.masts.length, "mast")}.`,
    plan.calibrated ? "Calibrated." : "Not calibrated here.",
    cells.extrapolated > cells.all / 100 &&
      `${percent(cells.extrapolated, cells.all)} is extrapolated.`,
  ];
  return [figure, promise, sentences.filter(Boolean).join(" ")];
}

// Where the roofs are what counts, their loads are shown, and not those of the map's receiver.
function showCapacity(state) {
  const capacity = state.plan.capacity?.onRoofs ? state.served?.capacity : state.plan.capacity;
  $("#capacity").hidden = !capacity?.lines.length;
  if (!capacity?.lines.length) return;
  $("#capacity summary").textContent = capacity.lines.join(" ");
  $("#capacity div").replaceChildren(...capacity.tables.map((rows) => table(rows)));
}

function showHeadline(state) {
  const { plan } = state;
  const isEmpty = !(plan.sites.length || hasScene(plan));
  $("#welcome").hidden = !isEmpty;
  $("#headline").hidden = isEmpty;
  const byRoofs = Boolean(plan.grid && plan.target && plan.settings.premises);
  const isBehind = byRoofs && !isCounted(state);
  $("#headline").classList.toggle("stale", Boolean(plan.sketch) || isBehind);
  const texts = headline(state, byRoofs);
  ["#covered", "#promise", "#split"].forEach((id, k) => {
    if ($(id).textContent !== texts[k]) $(id).textContent = texts[k];
  });
  showCapacity(state);
  const threshold = thresholdDbm(state);
  const rsrp = plan.rsrpThreshold && (plan.rsrpThreshold + threshold - plan.threshold).toFixed(0);
  $(".slider").hidden = !plan.sites.length;
  // The slider would give them all one threshold, so a step down could lose coverage.
  const all = thresholdsDbm(plan);
  $("#threshold").hidden = all.length > 1;
  if (all.length > 1) {
    const [highest, lowest] = [all[0], all.at(-1)].map(Math.round);
    return $("#threshold-text").replaceChildren(`${lowest} to ${highest} dBm, by kind of radio`);
  }
  $("#threshold").value = threshold;
  $("#threshold-text").replaceChildren(
    `${threshold} dBm`,
    rsrp ? el("small", "", `RSRP ${rsrp}`) : "",
  );
}

export function startHeadline() {
  subscribe(["plan", "sliderDbm", "served"], showHeadline);
  $("#threshold").oninput = ({ target: { valueAsNumber: threshold } }) => {
    update({ sliderDbm: threshold });
    // Any other layer may depend on the threshold in a way that only the server knows.
    const layer = shownLayer(state);
    if (layer?.entries && !layer.followsThreshold && !layer.greysUncovered) {
      preview({ op: "settings", values: { threshold } });
    }
  };
  $("#threshold").onchange = async ({ target: { valueAsNumber: threshold } }) => {
    await edit({ op: "settings", values: { threshold } });
    if (state.sliderDbm === threshold) update({ sliderDbm: null });
  };
}
