// The Settings tab: the client, what counts as covered, and the model.

import { el } from "../../export/assets/dom.js";
import { edit } from "./api.js";
import { subscribe, thresholdsDbm, update } from "./store.js";
import { $, fill, isStale, offer, onField, option } from "./widgets.js";

const ALWAYS_STATED = ["radius", "resolution"];

// geoplan.toml may give a share as 0.9 or as 90.
const asPercent = (share) => (share > 1 ? share : Number((100 * share).toFixed(4)));

function showSettings({ plan }) {
  const form = $("#setting-fields");
  const { model, client, device, environment, threshold } = form.elements;
  if (isStale(model, plan.modelGroups)) {
    const group = ([label, models]) =>
      Object.assign(el("optgroup", "", ...models.map(option)), { label });
    model.replaceChildren(...plan.modelGroups.map(group));
  }
  offer(client, plan.choices.clients, "plain receiver");
  offer(device, plan.choices.devices, "none");
  offer(environment, plan.choices.environments, "usual (suburban)");
  const origin = plan.settings["rsrp-threshold"] ? "from RSRP" : "usual";
  threshold.placeholder =
    thresholdsDbm(plan).length > 1 ? "by kind of radio" : `${plan.threshold} (${origin})`;
  $("#rx-height-field span").textContent =
    plan.receiver.height_ref === "roof" ? "Height on the roof (m)" : "Device height (m)";
  $("#roof-antenna-field").hidden = plan.receiver.height_ref === "roof";
  $("#radius-field").hidden = Boolean(plan.target);
  const shares = [...form.querySelectorAll("[data-percent]")].map(({ name, dataset }) => [
    name,
    asPercent(plan.settings[name] ?? Number(dataset.default)),
  ]);
  fill(form, {
    ...plan.settings,
    ...Object.fromEntries(shares),
    model: plan.model,
    radius: plan.radius,
    resolution: plan.resolution,
    "rx-height": plan.receiver.height_m,
  });
}

export function startSettings() {
  subscribe(["plan"], showSettings);
  const form = $("#setting-fields");
  onField(form, (values) => {
    for (const [name, value] of Object.entries(values)) {
      const { dataset } = form.elements[name];
      if (value && dataset.percent) values[name] = Number((value / 100).toFixed(6));
      if (value === "" && ALWAYS_STATED.includes(name)) values[name] = Number(dataset.default);
    }
    if ("rx-height" in values && $("#roof-antenna-field").hidden)
      values["roof-antenna"] = values["rx-height"];
    update({ link: null });
    edit({ op: "settings", values });
  });
}
