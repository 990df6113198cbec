// The Masts tab: adding a mast, and the forms of the chosen mast and sector.

import { edit } from "./api.js";
import { map } from "./basemap.js";
import { choose, isAimed } from "./markers.js";
import { askFor } from "./pointing.js";
import { chosenMast, chosenSite, state, subscribe, update } from "./store.js";
import { $, button, fill, isStale, offer, onField } from "./widgets.js";

// The chosen site is looked up when the edit's turn comes, since one before it may rename it.
function change(op, values) {
  const row = state.plan.sites.indexOf(chosenSite(state));
  const { chosenId } = state;
  const id = () =>
    (state.plan.sites.find((site) => site.id === chosenId) ?? state.plan.sites[row])?.id;
  update({ link: null });
  return edit(() => ({ op, id: id(), values }));
}

async function addAt(op, { lat, lng }, more) {
  if (await change(op, { lat, lon: lng, ...more })) choose(state.plan.masts.at(-1).ids[0]);
}

export function addMast() {
  const add = (at) => {
    const kit = { equipment: $("#equipment").value, sectors: Number($("#sectors").value) };
    return kit.equipment ? addAt("add_mast", at, kit) : addAt("duplicate", at);
  };
  update({ tab: "masts" });
  askFor("add", add, { focus: false });
  $("#equipment").focus({ preventScroll: true });
}

// Fills a list of equipment. Its choice sets the usual number of sectors.
export function offerEquipment(list, sectors, plan) {
  const preset = () => plan.equipment.find(({ name }) => name === list.value);
  const isFirst = !list.options.length;
  const names = plan.equipment.map(({ name }) => name);
  offer(list, names, plan.sites.length ? "Like the chosen mast" : undefined);
  list.onchange = () => {
    sectors.value = preset()?.aimed ? 3 : 1;
    sectors.disabled = sectors.parentNode.hidden = !preset();
  };
  if (isFirst && !plan.sites.length) list.value = "rooftop-cell";
  if (isFirst || sectors.disabled === Boolean(preset())) list.onchange();
  return preset();
}

function showEquipment(state) {
  const preset = offerEquipment($("#equipment"), $("#sectors"), state.plan);
  $("#equipment-line").textContent = preset
    ? `${preset.line}. You can change these afterwards.`
    : `A copy of ${chosenMast(state)?.name}. For new equipment, choose from the list.`;
}

// `items` are a label, whether it is chosen, whether it is faulty, and what a click does.
function showChips(list, fixed, items) {
  if (isStale(list, items.length)) {
    const chips = items.map(() => button("", null, "site"));
    list.replaceChildren(...(fixed.id === "add" ? [fixed, ...chips] : [...chips, fixed]));
  }
  list.querySelectorAll(".site").forEach((node, k) => {
    const [textContent, ariaPressed, isBad, onclick] = items[k];
    Object.assign(node, { textContent, ariaPressed, onclick }).classList.toggle("bad", isBad);
  });
}

function showList({ plan, chosenId, mode }) {
  const chip = ({ name, ids }) => {
    const { lat, lon } = plan.sites.find(({ id }) => id === ids[0]);
    const show = () => {
      choose(ids[0]);
      map.panInside([lat, lon], { padding: [70, 70] });
    };
    return [
      name,
      mode !== "add" && ids.includes(chosenId),
      ids.some((id) => plan.faults[id]),
      show,
    ];
  };
  showChips($("#mast-list"), $("#add"), plan.masts.map(chip));
  $("#new-mast").hidden = mode !== "add";
  $("#no-masts").hidden = mode === "add" || plan.sites.length > 0;
  $("#chosen").hidden = mode === "add" || !plan.sites.length;
}

function showChosen(state) {
  const { plan } = state;
  const [site, mast, form] = [chosenSite(state), chosenMast(state), $("#site")];
  if (!site) return;
  const values = { ...site, height_ref: site.height_ref ?? "ground" };
  fill($("#mast"), { ...values, ...mast });
  fill($("#mast-more"), { ...values, ...mast });
  const fault = mast.ids.map((id) => plan.faults[id]).find(Boolean);
  const isOffRoof = mast.ids.some((id) => plan.offRoof.includes(id));
  $("#fault").hidden = !fault;
  $("#to-ground").hidden = !isOffRoof;
  $("#fault p").textContent = isOffRoof
    ? "This mast is set on a roof, but no building stands here, so the map leaves it out. Drag it onto a building, or choose Snap to roof."
    : `The map leaves this mast out. ${fault}`;
  const chip = (id) => {
    const sector = plan.sites.find((each) => each.id === id);
    const label = isAimed(sector) ? `${Math.round(sector.azimuth_deg ?? 0)}°` : "Omni";
    return [label, id === site.id, false, () => choose(id)];
  };
  showChips($("#sector-list"), $("#add-sector"), mast.ids.map(chip));
  offer(form.elements.antenna, plan.choices.antennas);
  offer(form.elements.propagation_model, plan.choices.propagation_models, "as the map");
  fill(form, { ...values, antenna: site.antenna ?? (isAimed(site) ? "sector" : "omni") });
  $("#aim").hidden = !isAimed(site);
  $("#delete").hidden = mast.ids.length < 2;
  const about = plan.about?.find(({ id }) => id === site.id);
  $("#site-model").textContent = about ? `Using ${about.model}: ${about.model_reason}.` : "";
}

export function startMasts() {
  subscribe(["plan", "chosenId"], showEquipment);
  subscribe(["plan", "chosenId", "mode"], showList);
  subscribe(["plan", "chosenId"], showChosen);
  $("#equipment").addEventListener("input", () => showEquipment(state));
  // From the keyboard, Enter goes on to the map.
  $("#new-mast").onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    $("#map").focus();
  };
  onField($("#site"), (values) => change("change", values));
  for (const form of [$("#mast"), $("#mast-more")])
    onField(form, (values) => change("change_mast", values));
  $("#add").onclick = () => (state.mode === "add" ? update({ mode: "look" }) : addMast());
  $("#duplicate").onclick = () => askFor("duplicate", (at) => addAt("duplicate", at));
  $("#snap-roof").onclick = () => change("snap", { to: "roof" });
  $("#snap-highest").onclick = () => change("snap", { to: "highest" });
  $("#to-ground").onclick = () => change("change_mast", { height_ref: "ground" });
  $("#add-sector").onclick = async () =>
    (await change("add_sector")) && choose(chosenMast(state).ids.at(-1));
  // The second click of a double click would land on the next one.
  $("#delete").onclick = ({ detail }) => detail <= 1 && change("delete");
  $("#delete-mast").onclick = ({ detail }) => detail <= 1 && change("delete_mast");
}
