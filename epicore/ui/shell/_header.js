// The tabs, and all that the page asks of the browser itself: its address bar, its history and its theme.

const STALE_MILLISECONDS = 600;
const ADDRESS_MILLISECONDS = 40;
const ARROW = `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="M9 5 4 10l5 5M4 10h10.5a5 5 0 0 1 0 10H11"/></svg>`;
const SUN = `<svg viewBox="0 0 24 24" aria-hidden="true"><circle cx="12" cy="12" r="4"/><path d="M12 2v2m0 16v2M2 12h2m16 0h2M5 5l1.5 1.5m11 11L19 19M5 19l1.5-1.5m11-11L19 5"/></svg>`;
const MOON = `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="M11 3.5A8.5 8.5 0 1 0 20.5 13 7 7 0 0 1 11 3.5z"/></svg>`;

async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // A class reaches the lecturer's laptop over plain HTTP, where browsers offer no clipboard object.
  const area = Object.assign(document.createElement("textarea"), { value: text });
  document.body.append(area);
  area.select();
  document.execCommand("copy");
  area.remove();
}

export function render({ model, view }) {
  const root = document.createElement("div");
  root.className = "bar";
  root.innerHTML = `<div role="tablist" aria-label="Views"></div>
    <button class="step undo" aria-label="Undo" title="Undo (Ctrl+Z)">${ARROW}</button>
    <button class="step redo" aria-label="Redo" title="Redo (Ctrl+Shift+Z)">${ARROW}</button>
    <button class="link" aria-live="polite">Copy link</button>
    <button class="step theme" aria-label="Toggle theme" title="Toggle theme"></button>`;

  const tabs = model.tabs.map(([key, name], place) => {
    const tab = Object.assign(document.createElement("button"), { role: "tab", textContent: name });
    tab.onclick = () => (model.tab = key);
    tab.onkeydown = (event) => {
      const to = { ArrowLeft: place - 1, ArrowRight: (place + 1) % tabs.length, Home: 0, End: -1 }[event.key];
      if (to !== undefined) tabs.at(to).focus();
    };
    return tab;
  });
  root.firstChild.append(...tabs);
  let addressing = null;
  function showTab() {
    model.tabs.forEach(([key], place) => (tabs[place].ariaSelected = String(key === model.tab)));
    root.ariaBusy = String(model.tab !== model.opened || Boolean(addressing));
    root.classList.toggle("working", model.busy);
  }

  const link = root.querySelector(".link");
  link.onclick = async () => {
    showAddress();
    link.textContent = await copy(location.href).then(() => model.copied, () => "Copy the address bar");
    link.focus();
    setTimeout(() => (link.textContent = "Copy link"), 3000);
  };

  const theme = root.querySelector(".theme");
  theme.onclick = () => (model.dark = !model.dark);
  if (!location.search && matchMedia("(prefers-color-scheme: dark)").matches) model.dark = true;
  function showTheme() {
    document.documentElement.dataset.theme = model.dark ? "dark" : "light";
    theme.innerHTML = model.dark ? MOON : SUN;
  }

  const send = (action) => document.documentElement.dataset.connection === "lost" || model.send_msg({ action });
  function showSteps() {
    for (const name of ["undo", "redo"]) root.querySelector(`.${name}`).ariaDisabled = !model[`can_${name}`];
  }
  for (const name of ["undo", "redo"]) root.querySelector(`.${name}`).onclick = () => send(name);
  addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    if (!(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key) || event.composedPath()[0].typing) return;
    event.preventDefault();
    send(key === "y" || event.shiftKey ? "redo" : "undo");
  });

  // Each tab that is opened is a place to go Back to. The experiment stays as it is; Undo is for that.
  const tabIn = (query) => new URLSearchParams(query).get("tab") ?? model.tabs[0][0];
  let arrived = false;
  function showAddress() {
    addressing = clearTimeout(addressing);
    showTab();
    const query = model.query;
    // If the server has yet to hear of the last change of tab, the address stays; it is no place to go Back to.
    const moved = arrived && tabIn(query) === model.tab && tabIn(query) !== tabIn(location.search);
    history[moved ? "pushState" : "replaceState"](besideTheLink(), "", tabIn(query) === model.tab ? `?${query}` : null);
    arrived = true;
  }
  // A new address is much work for a browser, so the curves that come with it are painted first.
  function showAddressSoon() {
    if (!arrived || tabIn(model.query) !== tabIn(location.search)) return showAddress();
    addressing ??= setTimeout(showAddress, ADDRESS_MILLISECONDS);
    showTab();
  }
  addEventListener("popstate", () => {
    if (model.tabs.some(([key]) => key === tabIn(location.search))) model.tab = tabIn(location.search);
    showAddress();
  });

  const besideTheLink = watchConnection(model, view.model.document, showAddress);
  // Dimming restyles the whole page, so it waits to see whether newer results come in a moment.
  let dimming;
  function showStale() {
    const dim = (on) => document.documentElement.toggleAttribute("data-stale", on);
    clearTimeout(dimming);
    if (model.stale) dimming = setTimeout(dim, STALE_MILLISECONDS, true);
    else dim(false);
  }
  const shows = [[["tab", "busy", "opened"], showTab], [["query", "tab", "whole"], showAddressSoon], [["can_undo", "can_redo"], showSteps], ["stale", showStale], ["dark", showTheme]];
  for (const [names, show] of shows) {
    model.on(names, show);
    show();
  }
  keepFocus();

  // A lecturer's key stays in her browser, and out of the address bar that the whole class can see.
  try {
    if (localStorage.epicoreClass) model.send_msg({ action: "class", value: localStorage.epicoreClass });
  } catch {} // A browser that keeps nothing for this page refuses to say so.

  addEventListener("pagehide", () => send("closed"));
  addEventListener("pageshow", (event) => event.persisted && location.reload());
  return root;
}
