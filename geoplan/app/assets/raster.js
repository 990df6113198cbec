// The coverage raster: a canvas of the grid's own cells, turned and scaled onto the map.

const map = L.map("map", { zoomControl: false, zoomAnimation: false, zoomSnap: 0.25, maxZoom: 22, doubleClickZoom: false });
const canvas = Object.assign(el("canvas", "gp-raster"), { id: "raster" });
map.getPane("overlayPane").append(canvas);
let plan = null, layer = "power", threshold = 0, toScreen = null;

function placeCanvas() {
  if (!plan?.grid) return;
  const { rows, cols, corners } = plan.grid;
  const [origin, east, south] = corners.map((corner) => map.project(corner).subtract(map.getPixelOrigin()));
  toScreen = new DOMMatrix([
    (east.x - origin.x) / cols, (east.y - origin.y) / cols, (south.x - origin.x) / rows, (south.y - origin.y) / rows,
    origin.x, origin.y]);
  canvas.style.transform = toScreen.toString();
}
map.on("zoom viewreset", placeCanvas);

function cellAt(latlng) {
  const grid = plan?.grid;
  if (!grid) return null;
  const { x, y } = toScreen.inverse().transformPoint(map.project(latlng).subtract(map.getPixelOrigin()));
  const k = Math.floor(y) * grid.cols + Math.floor(x);
  if (x < 0 || y < 0 || x >= grid.cols || y >= grid.rows || !(grid.flags[k] & 7)) return null;
  return { rx: grid.rx[k] * 10, sigma: grid.sigma[k] * 10, sinr: grid.sinr[k] * 10, flags: grid.flags[k], server: grid.server[k] };
}

function percent(part, whole) {
  const share = 100 * part / whole;
  return share > 0 && share < 0.1 ? "<0.1%" : share > 99.9 && share < 100 ? ">99.9%" : `${Number(share.toFixed(1))}%`;
}

function banded(title, values, edges, colours) {
  const labels = [`below ${edges[0]}`, ...edges.map((low, k) => k + 1 < edges.length ? `${low} to ${edges[k + 1]}` : `${low} or more`)];
  const entryOf = (k) => {
    let band = 0;
    while (band < edges.length && values[k] >= edges[band]) band++;
    return band;
  };
  return { title, ordered: true, entryOf, entries: [plan.style.below, ...colours].map((colour, k) => [labels[k], colour]) };
}

const THEMES = {
  power({ grid, style }) {
    const sample = [];
    for (let k = 0; k < grid.rx.length; k += 37) if (grid.flags[k] & 7) sample.push(grid.rx[k]);
    const high = Float32Array.from(sample).sort()[Math.floor(0.98 * sample.length)] ?? threshold;
    const step = 5 * Math.max(1, Math.round((high - threshold) / style.power.length / 5));
    return banded("Received power (dBm)", grid.rx, style.power.map((_, k) => threshold + step * k), style.power);
  },
  sinr: ({ grid, style }) => banded("SINR (dB)", grid.sinr, style.sinrEdges, style.sinr),
  class: ({ grid, style }) => ({ title: "Path class", entries: style.classes, entryOf: (k) => (grid.flags[k] & 7) - 1 }),
  server({ grid, style, sites }) {
    const n = style.servers.length;
    const names = [...groupBy(sites, (site) => sites.indexOf(site) % n).values()].map((group) => group.map((site) => site.id).join(", "));
    return {
      title: "Best server",
      entries: [["not covered", style.below], ...names.map((name, k) => [name, style.servers[k]])],
      entryOf: (k) => grid.assured[k] >= threshold ? 1 + (grid.server[k] - 1) % n : 0,
    };
  },
};

function paint() {
  const { grid } = plan;
  canvas.hidden = $("#legend").hidden = !grid;
  $("#threshold-text").textContent = `${threshold} dBm`;
  if (!grid) return showShares(null);
  const theme = THEMES[layer](plan);
  const colours = theme.entries.map(([, hex]) =>
    new Uint32Array(Uint8Array.of(...hex.match(/\w\w/g).map((pair) => parseInt(pair, 16)), 255).buffer)[0]);
  const image = new ImageData(grid.cols, grid.rows), pixels = new Uint32Array(image.data.buffer);
  const cells = colours.map(() => 0), states = [0, 0, 0, 0];
  let extrapolated = 0;
  for (let k = 0; k < pixels.length; k++) {
    const flags = grid.flags[k];
    if (!(flags & 7)) continue;
    const entry = theme.entryOf(k);
    cells[entry]++;
    states[(flags & 8 ? 2 : 0) + (grid.assured[k] >= threshold ? 1 : 0)]++;
    const hatched = flags & 16 && ++extrapolated && (k % grid.cols + Math.floor(k / grid.cols)) % 5 === 0;
    pixels[k] = hatched ? 0xffffffff : colours[entry];
  }
  Object.assign(canvas, { width: grid.cols, height: grid.rows }).getContext("2d").putImageData(image, 0, 0);
  placeCanvas();
  const total = cells.reduce((sum, n) => sum + n);
  drawLegend($("#legend"), { ...theme, entries: theme.entries.map((entry, k) => [...entry, percent(cells[k], total)]) });
  if (extrapolated) $("#legend").append(legendEntry("extrapolated", "", percent(extrapolated, total), "gp-hatched"));
  if (layer === "sinr") $("#legend").append(el("div", "gp-soft", `Optimistic: no interference from beyond ${plan.radius} m.`));
  showShares(states, extrapolated > total / 100 ? ` ${percent(extrapolated, total)} is extrapolated.` : "");
}

// `states` counts cells: outdoors uncovered and covered, then indoors.
function showShares(states, doubt) {
  const [a, b, c, d] = states ?? [];
  const sure = plan.reliability === 0.5 ? "" : `, ${100 * plan.reliability}% sure`;
  $("#covered").textContent = states ? percent(b + d, a + b + c + d) : "–";
  $("#promise").textContent = states ? `covered within ${plan.radius} m${sure}` : "nothing to map";
  const split = states && a + b && c + d ? `Outdoors ${percent(b, a + b)}, indoors ${percent(d, c + d)}. ` : "";
  $("#split").textContent = states ? `${split}${plan.calibrated ? "Calibrated." : "Not calibrated here."}${doubt}` : "";
}
