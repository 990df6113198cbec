// Talking to the server: one request at a time, in order.

const $ = (selector) => document.querySelector(selector);
let queue = Promise.resolve(), waiting = 0;

function showError(text) {
  $("#error").hidden = !text;
  $("#error span").textContent = text || "";
}

async function send(path, body) {
  const upload = body instanceof Blob;
  const headers = { "Content-Type": upload ? "application/octet-stream" : "application/json" };
  const options = body && { method: "POST", headers, body: upload ? body : JSON.stringify(body) };
  const response = await fetch(path, options).catch(() => {
    throw new Error("The planner is not answering. Start geoplan serve again; every finished edit is saved.");
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

// A plan comes as the length of a JSON header, the header, and the raster's planes.
async function unpack(response) {
  const bytes = await response.arrayBuffer();
  let at = 4 + new DataView(bytes).getUint32(0, true);
  const found = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, at - 4)));
  const { grid } = found;
  for (const [name, size] of grid?.planes ?? []) {
    grid[name] = new (size === 4 ? Float32Array : Uint8Array)(bytes, at, grid.rows * grid.cols);
    at += grid[name].byteLength;
  }
  return found;
}

// Runs `work` after all earlier work. If it fails, the page says why and calls `failed`.
function enqueue(label, work, failed = () => {}) {
  waiting++;
  document.body.classList.add("busy");
  queue = queue.then(async () => {
    $("#status").textContent = `${label}…`;
    try {
      await work();
    } catch (error) {
      showError(error.message);
      await Promise.resolve(failed()).catch(() => {});
    }
    if (--waiting) return;
    document.body.classList.remove("busy");
    $("#status").textContent = $("#error").hidden ? "All changes saved" : "";
  });
  return queue;
}

const reload = async () => show(await unpack(await send("/api/state")));

function edit(request) {
  const started = performance.now();
  return enqueue("Saving", async () => {
    showError("");
    await show(await unpack(await send("/api/edit", typeof request === "function" ? request() : request)));
    await new Promise((drawn) => document.hidden ? drawn() : requestAnimationFrame(() => setTimeout(drawn)));
    performance.measure("redraw", { start: started });
  }, reload);
}

function download(name) {
  $("#downloads").open = false;
  enqueue("Preparing the file", async () => {
    showError("");
    const href = URL.createObjectURL(await (await send(`/download/${name}`)).blob());
    Object.assign(el("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

addEventListener("beforeunload", (event) => $("#status").textContent === "Saving…" && event.preventDefault());
