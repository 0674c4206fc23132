const FRAME = `
  <div class="strip">
    <div class="names" role="group" aria-label="Shown under the outbreak"></div>
    <button class="fold"></button>
  </div>
  <div class="body" role="region" tabindex="0"></div>`;

export function render({ model }) {
  const root = Object.assign(document.createElement("div"), { className: "panes", innerHTML: FRAME });
  const [names, fold, body] = [".names", ".fold", ".body"].map((selector) => root.querySelector(selector));
  body.append(model.get_child("body"));
  let asked = model.opened; // By the visitor; other panes open by themselves.
  function ask(key) {
    root.ariaBusy = String(key !== model.opened);
    model.send_msg((asked = key));
  }
  fold.onclick = () => ask(model.opened === "none" ? model.offered[0][0] : "none");

  // The place grows with its pane and does not shrink again, or the curves would jump whenever a line of text wrapped.
  new ResizeObserver(() => requestAnimationFrame(() => root.style.setProperty("--reached", `${body.offsetHeight}px`))).observe(body);

  const buttons = {};
  function showNames() {
    for (const [key, textContent] of model.offered) {
      buttons[key] ??= Object.assign(document.createElement("button"), { textContent, onclick: () => ask(key) });
      buttons[key].ariaPressed = String(key === model.opened);
      if (key === model.opened) body.ariaLabel = textContent;
    }
    const wanted = model.offered.map(([key]) => buttons[key]);
    if (wanted.length !== names.children.length || wanted.some((each, place) => each !== names.children[place])) names.replaceChildren(...wanted);
    body.hidden = model.opened === "none";
    fold.ariaExpanded = String(!body.hidden);
    fold.title = fold.ariaLabel = body.hidden ? "Show the pane" : "Hide the pane";
  }
  function showOpened() {
    showNames();
    root.ariaBusy = "false";
    root.style.removeProperty("--reached");
    body.scrollTop = 0;
    // Changes made without a server are being made again, and the next one may be in the pane that was open then.
    if (document.documentElement.ariaBusy === "true" && asked !== model.opened && buttons[asked]?.isConnected) return ask(asked);
    asked = model.opened;
  }
  model.on("offered", showNames);
  model.on("opened", showOpened);
  showNames();
  return root;
}
