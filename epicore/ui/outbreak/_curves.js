const FRAME = `
  <div class="key" role="group" tabindex="0" aria-label="Legend">
    <div class="chips" role="group" aria-label="Curves shown"></div>
    <div class="marks"></div>
  </div>
  <button class="action pin" title="Keep this result, change anything, and see both"></button>
  <div class="lanes" role="group" tabindex="0" aria-label="When each intervention was in force, in the animated run"></div>
  <div class="stage">
    <div class="plot" role="img">
      <div class="overlay"><div class="cursor"></div><div class="chosen" hidden></div></div>
    </div>
    <p class="provisional"></p>
    <div class="zoom" role="group" aria-label="Zoom the curves">
      <button class="in" aria-label="Zoom in on the curves" title="Zoom in, or drag across the plot">+</button>
      <button class="earlier" aria-label="Earlier" title="Earlier">‹</button>
      <button class="later" aria-label="Later" title="Later">›</button>
      <button class="all">All</button>
    </div>
  </div>
  <div class="options">
    <div class="field switch" title="Leave out the runs that died early, and line up the rest where they took off">
      <label for="aligned">Outbreaks only, aligned</label><input id="aligned" type="checkbox" role="switch">
    </div>
    <div class="field switch"><label for="new_cases">New cases</label><input id="new_cases" type="checkbox" role="switch"></div>
    <div class="field switch"><label for="log">Log axis</label><input id="log" type="checkbox" role="switch"></div>
    <div class="field select split"><label for="split">Split by</label><select id="split"></select></div>
  </div>`;

function chip([name, colour, state, drawn], send) {
  const node = document.createElement(state ? "button" : "span");
  node.className = "chip";
  node.style.setProperty("--colour", colour);
  node.textContent = name;
  if (state) {
    node.dataset.state = state;
    node.ariaPressed = String(drawn);
    node.title = "Show or hide";
    node.onclick = () => send("toggle", state);
  }
  return node;
}

function mark(entry, send) {
  const [name, , , , , theory, picked] = entry;
  const node = document.createElement(theory ? "button" : "span");
  node.append(sample(entry), name);
  if (theory) {
    Object.assign(node, { title: "Pick it out from the other lines", ariaPressed: String(picked), onclick: () => send("theory", theory) });
  } else if (name === "Animated run") {
    const another = { className: "another", textContent: "another", ariaLabel: "Animate another run", onclick: () => send("another_run") };
    node.append(Object.assign(document.createElement("button"), another));
  }
  return node;
}

function peakMark([name, colour]) {
  const node = document.createElement("span");
  node.title = "The mean of each run's own peak, as in the tile. Runs peak at different times, so the mean curve stays below it.";
  node.innerHTML = `<svg width="24" height="14" aria-hidden="true"><path d="M12 0l5 7l-5 7l-5-7z" fill="${colour}"/></svg>`;
  node.append(name);
  return node;
}

export function render({ model, view }) {
  const root = Object.assign(document.createElement("div"), { className: "curves", innerHTML: FRAME });
  const part = (selector) => root.querySelector(selector);
  const send = (action, value = null) => model.send_msg({ action, value });
  const [overlay, cursor] = [part(".overlay"), part(".cursor")];
  part(".pin").onclick = () => send("pin");
  for (const box of root.querySelectorAll('[role="switch"]')) box.onchange = () => send(box.id, box.checked);
  part("#split").onchange = (event) => send("split_by", event.target.value);

  // The cursor lies over the plot as a plain element, so that moving it draws no curve again.
  const plot = new Plot(part(".plot"), placeOverlay);
  const current = () => root.drawing?.state ?? {};
  const range = () => root.drawing?.x_range ?? [0, 1];
  const across = (step) => (100 * (step - range()[0])) / (range()[1] - range()[0]);
  let step = null;
  function placeCursor() {
    const left = across(step + current().shift);
    cursor.hidden = step === null || !(left >= 0 && left <= 100);
    cursor.style.left = `${left}%`;
    root.dataset.cursor = step;
  }
  function placeOverlay(frame) {
    const [left, top, width, height] = [frame.left, frame.top, frame.width, frame.height].map((size) => `${size}px`);
    Object.assign(overlay.style, { left, top, width, height });
    part(".lanes").style.cssText = `--left: ${left}; --width: ${width}`;
  }
  function lane([name, spans]) {
    const made = (tag, properties, style) => {
      const node = Object.assign(document.createElement(tag), properties);
      Object.assign(node.style, style);
      return node;
    };
    const seen = spans.map((ends) => ends.map(across)).filter(([left, right]) => right >= 0 && left <= 100);
    const bars = seen.map(([left, right]) => made("div", { className: "span" }, { left: `${left}%`, width: `${right - left}%` }));
    const node = made("div", { className: "lane" });
    // The name starts where the first bar does, as far as there is room.
    node.append(...bars, made("i", {}, { width: `${Math.max(seen[0]?.[0] ?? 0, 0)}%` }), made("b", { textContent: name }));
    return node;
  }
  function placeMarks() {
    part(".lanes").replaceChildren(...(current().lanes ?? []).map(lane));
    placeCursor();
  }

  // Zooming chooses steps, and the server fits the vertical axis to them.
  const zoom = (from, to) => {
    const [start, end] = range();
    const first = Math.max(0, Math.floor(start + from * (end - start)));
    send("zoom", [first, first + Math.max(2, Math.ceil((to - from) * (end - start)))]);
  };
  for (const [name, from, to] of [["in", 0, 0.5], ["earlier", -0.5, 0.5], ["later", 0.5, 1.5]]) {
    part(`.${name}`).onclick = () => zoom(from, to);
  }
  part(".all").onclick = () => send("zoom", []);
  function drag(down) {
    if (down.button || down.pointerType === "touch") return; // A finger scrolls the page.
    const [box, chosen] = [overlay.getBoundingClientRect(), part(".chosen")];
    const ends = (now) => [down, now].map(({ clientX }) => Math.min(Math.max((clientX - box.left) / box.width, 0), 1)).sort((a, b) => a - b);
    const move = (event) => {
      const [from, to] = ends(event);
      chosen.hidden = (to - from) * box.width < 8;
      Object.assign(chosen.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
    };
    const release = (event) => {
      window.removeEventListener("pointermove", move, true);
      if (!chosen.hidden) zoom(...ends(event));
      chosen.hidden = true;
    };
    window.addEventListener("pointermove", move, true);
    window.addEventListener("pointerup", release, { capture: true, once: true });
  }
  part(".plot").addEventListener("pointerdown", drag, true);

  // On a phone the controls cover the lower half of the screen, and the curves move into the upper.
  const comeIntoView = () => view.el.scrollIntoView({ block: "start" });
  window.addEventListener("epicore:controls", comeIntoView);
  model.on("remove", () => window.removeEventListener("epicore:controls", comeIntoView));

  // Most results change none of these lists, and drawing one anew would have the page laid out again.
  const listed = {};
  function list(selector, entries, draw) {
    if (listed[selector] !== (listed[selector] = JSON.stringify(entries))) part(selector).replaceChildren(...entries.map(draw));
  }
  function show() {
    if (!model.drawing) return;
    root.drawing = unpacked(model.drawing);
    plot.show(root.drawing);
    const state = current();
    const focused = root.getRootNode().activeElement?.dataset?.state;
    list(".chips", state.chips, (entry) => chip(entry, send));
    if (focused) part(`[data-state="${focused}"]`)?.focus();
    list(".marks", [...state.marks, ...(state.peak ? [state.peak] : [])], (entry) => (entry === state.peak ? peakMark(entry) : mark(entry, send)));
    part(".provisional").textContent = state.provisional;
    part(".plot").ariaLabel = state.description;
    part(".all").ariaLabel = part(".all").title = state.all;
    part(".pin").textContent = state.pinned ? "Pin as A" : "Pin to compare";
    for (const [id, on] of state.switches) part(`#${id}`).checked = on;
    for (const id of ["#aligned", "#new_cases"]) part(id).parentNode.hidden = Boolean(state.split_by);
    for (const name of [".earlier", ".later", ".all"]) part(name).hidden = !state.zoomed;
    part(".split").hidden = !state.attributes.length;
    list("#split", ["", ...state.attributes], (name) => new Option(name || "State", name));
    part("#split").value = state.split_by;
    placeMarks();
    if (!state.provisional) dispatchEvent(new Event("epicore:drawn"));
  }
  const showBusy = () => (root.ariaBusy = String(Boolean(model.busy)));
  const follow = ({ detail }) => {
    if (detail.store !== model.store_name) return;
    step = detail.time;
    placeCursor();
  };

  window.addEventListener("epicore:step", follow);
  model.on("remove", () => window.removeEventListener("epicore:step", follow));
  model.on("drawing", show);
  model.on("busy", showBusy);
  show();
  showBusy();
  return root;
}
