// The Place tab.

import { runTool } from "./api.js";
import { drawTarget } from "./area.js";
import { offerEquipment } from "./masts.js";
import { state, subscribe } from "./store.js";
import { $, newWarnings, paragraphs } from "./widgets.js";

function place() {
  const equipment = $("#place-equipment").value;
  runTool("/api/place", {
    ...(equipment
      ? { equipment, sectors: Number($("#place-sectors").value) }
      : { id: state.chosenId }),
    on: $("#place-on").value,
    channels: $("#channel-list").value.trim(),
    height: $("#place-height").valueAsNumber,
    [$("#place-goal").value]: $("#place-amount").valueAsNumber,
  });
}

function showForm({ plan }) {
  offerEquipment($("#place-equipment"), $("#place-sectors"), plan);
  $("#place-target").hidden = Boolean(plan.target);
  $("#run-place").hidden = !plan.target;
}

function showPlacement({ plan, results }) {
  const { lines = [] } = results.placement ?? {};
  const heading = lines.length ? paragraphs(["The last placement:"], "gp-soft") : [];
  $("#place-result").replaceChildren(
    ...heading,
    ...paragraphs(lines),
    ...newWarnings(results.placement, plan),
  );
  $("#channel-result").replaceChildren(...paragraphs(results.channels?.lines ?? []));
}

export function startPlace() {
  subscribe(["plan"], showForm);
  subscribe(["results"], showPlacement);
  $("#place-target").onclick = drawTarget;
  $("#place-goal").onchange = ({ target }) => {
    $("#place-amount").value = target.value === "count" ? 3 : 90;
  };
  $("#run-place").onclick = place;
  $("#run-channels").onclick = () =>
    runTool("/api/channels", { channels: $("#channel-list").value.trim() });
}
