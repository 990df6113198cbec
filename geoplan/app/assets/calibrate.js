// Calibrating, in the Survey tab.

import { drawLegend, el } from "../../export/assets/dom.js";
import { RESIDUAL_LEGEND, residualDot } from "../../export/assets/map.js";
import { download, runTool } from "./api.js";
import { marksOfTab } from "./basemap.js";
import { state, subscribe, update } from "./store.js";
import { $, button, newWarnings, offer, paragraphs, table } from "./widgets.js";

const MOST_UPLOAD_BYTES = 20e6;
const SHIFT_A_MODEL = ["mse", "offset"];

export const marks = marksOfTab("survey");
const renderer = L.canvas({ pane: "marks" });

async function calibrate() {
  const [file] = $("#readings").files;
  if (file?.size > MOST_UPLOAD_BYTES) {
    return update({
      error: "The planner takes files of up to 20 MB. Use geoplan fit for this one.",
    });
  }
  const query = new URLSearchParams({
    name: file?.name ?? "",
    transmitter: $("#transmitter").value,
    method: $("#method").value,
    base: $("#base-label").hidden ? "" : $("#base").value,
  });
  if (await runTool(`/api/calibrate?${query}`, file ?? new Blob())) {
    $("#fit-result").scrollIntoView({ block: "nearest" });
  }
}

function showFit({ results: { fit }, plan }) {
  marks.clearLayers();
  $("#fit-result").replaceChildren();
  if (!fit) return;
  marks.addLayer(renderer); // its canvas must leave with the tab, or it would take the clicks
  for (const row of fit.readings) residualDot(row, renderer, fit.readings.length).addTo(marks);
  const legend = el("div", "gp-legend");
  drawLegend(legend, RESIDUAL_LEGEND);
  $("#fit-result").append(
    el("p", "", `The map uses ${fit.file}.`),
    table(fit.errors),
    ...paragraphs(fit.verdict),
    ...newWarnings(fit, plan),
    fit.readings.length
      ? legend
      : el("p", "gp-soft", "Its readings are not on the map: their positions are not known."),
    fit.hasReport ? button("Download the fit's report", () => download("report.html")) : "",
  );
}

function showForm({ plan }) {
  const ownReadings = plan.measurements && !$("#readings").files.length;
  const presets = plan.modelGroups.slice(-2).flatMap(([, models]) => models.map(([name]) => name));
  offer($("#base"), [...new Set(["free-space", ...presets])]);
  $("#base-label").hidden = !SHIFT_A_MODEL.includes($("#method").value);
  $("#fit").textContent = ownReadings ? `Calibrate on ${plan.measurements}` : "Calibrate";
}

export function startCalibrate() {
  subscribe(["results"], showFit);
  subscribe(["plan"], showForm);
  $("#readings").onchange = $("#method").onchange = () => showForm(state);
  $("#fit").onclick = calibrate;
}
