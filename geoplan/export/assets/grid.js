// Reading the cells that export/coverage/packing.py packs, and the legends of export/coverage/legends.py.

import { el } from "./dom.js";

const ARRAY_OF_SIZE = { 4: Float32Array, 2: Int16Array, 1: Uint8Array };
const NO_VALUE = -32768;

function fromDifferences(plane, scale) {
  const values = new Float32Array(plane.length);
  for (let k = 0; k < plane.length; k++) {
    if (k) plane[k] += plane[k - 1];
    values[k] = plane[k] === NO_VALUE ? NaN : plane[k] / scale;
  }
  return values;
}

function fromBits(plane, { shift, mask, flip }) {
  const values = new Uint8Array(plane.length);
  for (let k = 0; k < plane.length; k++) values[k] = ((plane[k] >> shift) & mask) ^ flip;
  return values;
}

// The header, with `values`: an array of cells for each layer, by the layer's name.
export function decodeGrid(header, buffer, offset = 0) {
  const planes = {};
  for (const [name, size] of header.planes) {
    planes[name] = new ARRAY_OF_SIZE[size](buffer, offset, header.rows * header.cols);
    offset += planes[name].byteLength;
  }
  const values = {};
  for (const [name, source] of Object.entries(header.sources)) {
    const plane = planes[source.plane];
    if (source.mask) values[name] = fromBits(plane, source);
    else if (plane instanceof Int16Array) values[name] = fromDifferences(plane, source.scale);
    else values[name] = plane;
  }
  return { ...header, values };
}

// The cell's place in the arrays, or null outside the mapped area.
export function cellIndex(grid, x, y) {
  if (x < 0 || y < 0 || x >= grid.cols || y >= grid.rows) return null;
  const cell = Math.floor(y) * grid.cols + Math.floor(x);
  return grid.values.path_class[cell] ? cell : null;
}

export function describeCell(grid, cell) {
  const facts = [];
  for (const { name, text, decimals, words } of grid.readouts) {
    const value = grid.values[name][cell];
    if (Number.isNaN(value)) continue;
    const said = words ? words[value] : value.toFixed(decimals);
    // Through a function, or a "$&" in a site's name would be expanded.
    if (said) facts.push(text.replace("{}", () => said));
  }
  return [el("b", "", facts[0]), ` ${facts.slice(1).join(" · ")}`];
}

export function bandOf(edges, value) {
  let band = 0;
  while (band < edges.length && value >= edges[band]) band++;
  return band;
}

// A function from a value to its place among the legend's entries, or to -1 if it has none.
export function entryFinder({ edges, entryOfCode }) {
  if (edges) return (value) => (Number.isNaN(value) ? -1 : bandOf(edges, value));
  return (code) => (entryOfCode[code] ?? 0) - 1;
}
