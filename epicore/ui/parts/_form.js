// Native inputs, so that keyboards, phones and screen readers all know them.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Each kind of control gives its inputs, and a way to show a value in them.
const CONTROLS = {
  select(field, send) {
    const input = element("select");
    let offered = [];
    input.onchange = () => send(offered[input.selectedIndex][0]);
    const show = (value, choices = field.choices ?? []) => {
      if (JSON.stringify(choices) !== JSON.stringify(offered)) {
        input.replaceChildren(...choices.map(([choice, name]) => new Option(name, choice)));
        offered = choices;
      }
      input.selectedIndex = offered.findIndex(([choice]) => choice === value);
    };
    return { inputs: [input], show };
  },

  switch(field, send) {
    const input = element("input", { type: "checkbox", role: "switch" });
    input.onchange = () => send(input.checked);
    return { inputs: [input], show: (value) => (input.checked = Boolean(value)) };
  },

  text(field, send) {
    const input = element("input", { type: "text", spellcheck: false });
    return { inputs: [input], show: typedInto(input, () => send(input.value)) };
  },

  number(field, send, pass) {
    const box = element("input", { type: "number", step: "any", placeholder: field.unset });
    const scaled = (value, by) => (field.percent && value !== null ? String(Number((value * by).toPrecision(12))) : value);
    const showTyped = typedInto(box, () => send(box.validity.badInput ? "?" : scaled(box.value || null, 0.01)));
    const showInBox = (value) => showTyped(scaled(value, 100));
    if (!field.stops.length) return { inputs: [box], show: showInBox };

    const stops = field.stops;
    const slider = element("input", { type: "range", min: 0, max: stops.length - 1, ariaLabel: field.label });
    let [dragging, held, passed] = [false, false, false];
    const describe = (value) => {
      showInBox(value);
      slider.ariaValueText = value === null ? field.unset : `${scaled(value, 100)}${field.percent ? "%" : ""}`;
      slider.style.setProperty("--filled", `${(100 * slider.value) / slider.max}%`);
    };
    const show = (value) => {
      if (dragging) return;
      const distances = stops.map((stop) => (stop === value ? 0 : stop === null ? Infinity : Math.abs(stop - value)));
      slider.value = distances.indexOf(Math.min(...distances));
      describe(value);
    };
    slider.onpointerdown = () => (held = true);
    slider.oninput = () => {
      dragging = true;
      describe(stops[slider.value]);
      if (held && pass(stops[slider.value])) passed = true;
    };
    slider.onchange = () => {
      dragging = passed = false;
      send(stops[slider.value]);
    };
    // A slider that is let go where it began reports no change, though the results have followed it.
    slider.onpointerup = slider.onpointercancel = slider.onblur = () => {
      held = false;
      if (passed) setTimeout(() => passed && slider.onchange());
      else dragging = false;
    };
    box.onkeydown = (event) => {
      const move = { ArrowUp: 1, ArrowDown: -1 }[event.key];
      if (!move) return;
      event.preventDefault();
      slider.stepUp(move);
      for (const kind of ["input", "change"]) slider.dispatchEvent(new Event(kind, { composed: kind === "input" }));
    };
    return { inputs: [box, slider], show };
  },
};

// Shows values in a box, but never over what is being typed there.
function typedInto(input, commit) {
  // The page's Ctrl+Z reads this too, and leaves a half-typed value to the box.
  input.oninput = () => (input.typing = true);
  input.onchange = () => {
    input.typing = false;
    commit();
  };
  // A refused value springs back. Typing that one again is no change to the browser, but it must end the error.
  input.onblur = () => input.typing && input.onchange();
  input.onkeyup = (event) => event.key === "Enter" && input.onblur();
  return (value) => {
    if (!input.typing) input.value = value ?? "";
  };
}

export function render({ model }) {
  const form = element("div", { className: model.columns ? "form columns" : "form" });
  const view = Math.random().toString(36).slice(2);
  let sent = 0;
  let passing = null; // The last value that a held slider has passed, while an earlier one waits for its answer.
  const offline = () => document.documentElement.dataset.connection === "lost";

  function row(field, place) {
    const send = (value, held = false) => {
      passing = null;
      form.ariaBusy = "true";
      if (model.follows && !held) dispatchEvent(new Event("epicore:edit"));
      if (!offline()) model.send_msg({ key: field.key, value, held, mark: `${view}:${++sent}` });
    };
    const pass = (value) => {
      if (!model.follows || offline()) return false;
      passing = () => send(value, true);
      if (form.ariaBusy !== "true") passing();
      return true;
    };
    const id = `field-${field.key}`;
    const label = element("label", { htmlFor: id });
    const remark = element("p", { id: `${id}-remark`, ariaLive: "polite" });
    const node = element("div");
    node.dataset.key = field.key;
    if (field.heading) form.append(element("h2", { textContent: field.heading }));
    form.append(node);

    let shape, control;
    return (state) => {
      field = model.fields[place];
      label.textContent = field.label + (field.percent ? " (%)" : "");
      node.title = field.help;
      const choices = state.choices[field.key];
      const kind = choices ? "select" : field.kind;
      const stops = state.stops[field.key] ?? field.stops;
      if (shape !== (shape = `${kind} ${stops} ${field.label} ${field.percent}`)) {
        control = CONTROLS[kind]({ ...field, stops }, send, pass);
        control.inputs[0].id = id;
        for (const input of control.inputs) input.setAttribute("aria-describedby", remark.id);
        node.className = `field ${kind}`;
        node.replaceChildren(label, ...control.inputs, remark);
      }
      const reason = state.disabled[field.key];
      const problem = state.problem?.[0] === field.key ? state.problem[1] : "";
      node.hidden = state.hidden.includes(field.key);
      node.classList.toggle("disabled", reason !== undefined);
      for (const input of control.inputs) input.disabled = reason !== undefined;
      remark.textContent = problem || reason || "";
      remark.className = problem ? "problem" : "";
      control.show(state.values[field.key] ?? null, choices);
    };
  }

  let rows, keys;
  const show = () => {
    const [from, count] = model.state.seen.split(":");
    if (from === view ? Number(count) < sent : form.ariaBusy === "true") return;
    form.ariaBusy = "false";
    if (keys !== (keys = model.fields.map((field) => field.key).join())) {
      form.replaceChildren();
      rows = model.fields.map(row);
    }
    rows.forEach((update) => update(model.state));
    passing?.();
  };
  model.on(["state", "fields"], show);
  show();
  return form;
}
