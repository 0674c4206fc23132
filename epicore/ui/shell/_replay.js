// A change to any control can be written down, and made again on a page that has been loaded anew.

const LOOKS = 150; // For a control, ten in a second. It may have to wait for a file to be read.

function kindOf(control) {
  const title = control.labels?.[0] ?? control.querySelector(".title") ?? (control.ariaLabel ? null : control);
  return `${control.type}: ${(title?.textContent ?? control.ariaLabel).trim()}`;
}
const alike = (kind, within) => [...controlsIn(within)].filter((control) => kindOf(control) === kind);

// Calls `note` with a description of each change that the visitor makes.
function watchChanges(note) {
  function describe(control, path, value) {
    const folds = path.filter((node) => node.tagName === "DETAILS");
    const [kind, titles] = [kindOf(control), folds.map((fold) => kindOf(fold.firstElementChild)).reverse()];
    note({ folds: titles, kind, at: alike(kind, folds[0] ?? document.body).indexOf(control), value });
  }
  // "change" does not leave a shadow root, but "input" comes before it, and does.
  const watched = new WeakSet();
  addEventListener("input", (event) => {
    const [input, ...path] = event.composedPath();
    // A slider's stops may differ later, so its box stands for it.
    const control = input.type === "range" ? input.parentNode.querySelector("[type=number]") : input;
    if (!control || input.type === "file" || watched.has(input)) return;
    watched.add(input);
    const value = () => control.selectedOptions?.[0].text ?? (control.type === "checkbox" ? control.checked : control.value);
    input.addEventListener("change", () => describe(control, path, value()), true);
  }, true);
  addEventListener("click", (event) => {
    const button = event.composedPath().find((node) => node.matches?.("button[aria-pressed], [role=tab]"));
    if (button) describe(button, event.composedPath(), null);
  }, true);
}

async function lookFor(find) {
  for (let look = 0; look < LOOKS; look++) {
    await new Promise((resolve) => setTimeout(resolve, 100));
    const found = find();
    if (found) return found;
  }
}

// Returns whether the control was found.
async function makeAgain({ folds, kind, at, value }) {
  const option = (control) => [...control.options].findIndex(({ text }) => text === value);
  const control = await lookFor(() => {
    let within = document.body;
    for (const title of folds) { // From the top each time, since a fold is drawn anew when its content comes.
      if (!(within = alike(title, within)[0]?.parentNode)) return null;
      within.open = true;
    }
    const found = alike(kind, within)[at];
    return found && !found.closest(".form[aria-busy=true]") && (!found.options || option(found) >= 0) && found;
  });
  if (!control) return false;
  if (value === null || (control.type === "checkbox" && control.checked !== value)) control.click();
  else if (control.type !== "checkbox") {
    Object.assign(control, control.options ? { selectedIndex: option(control) } : { value });
    for (const name of ["input", "change"]) control.dispatchEvent(new Event(name, { composed: name === "input" }));
  }
  return true;
}
