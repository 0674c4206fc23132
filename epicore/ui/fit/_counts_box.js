export function render({ model }) {
  const box = document.createElement("div");
  box.innerHTML = `<label for="counts"></label>
    <textarea id="counts" rows="5" spellcheck="false" aria-describedby="problem"></textarea>
    <input type="file"><p id="problem" role="alert"></p>`;
  const [area, chooser, problem] = ["textarea", "input", "p"].map((tag) => box.querySelector(tag));
  box.firstChild.textContent = model.words.label;
  [area.placeholder, chooser.ariaLabel] = [model.words.hint, model.words.file];
  const tooLong = `The page takes up to ${model.most.toLocaleString("en")} characters. For more, use ${model.words.instead}.`;

  function send() {
    problem.textContent = area.value.length > model.most ? tooLong : "";
    if (!problem.textContent) model.text = area.value;
  }

  async function take(file) {
    if (!file) return;
    const bytes = new Uint8Array(await file.slice(0, 4 * model.most).arrayBuffer());
    const wide = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()];
    if (!wide && bytes.includes(0)) {
      problem.textContent = "That file is not text. Copy its cells and paste them here, or save it as CSV.";
      return;
    }
    area.value = new TextDecoder(wide).decode(bytes);
    send();
  }

  let typing;
  area.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(send, 400);
  });
  area.addEventListener("dragover", (event) => event.preventDefault());
  area.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    event.stopPropagation();
    take(event.dataTransfer.files[0]);
  });
  chooser.addEventListener("change", () => take(chooser.files[0]).then(() => (chooser.value = "")));
  const show = () => area.value === model.text || (area.value = model.text);
  model.on("text", show);
  show();
  // What no link may hold outlasts a reload in this tab's own store.
  if (model.kept_as) {
    model.on("text", () => sessionStorage.setItem(model.kept_as, model.text));
    if (model.text) sessionStorage.setItem(model.kept_as, model.text);
    else model.text = sessionStorage.getItem(model.kept_as) ?? "";
  }
  return box;
}
