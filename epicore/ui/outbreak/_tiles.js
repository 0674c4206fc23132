export function render({ model }) {
  const root = document.createElement("div");
  const fresh = document.createElement("template");
  function show() {
    fresh.innerHTML = model.object;
    morph(root, [...fresh.content.childNodes]);
  }
  model.on("object", show);
  show();
  return root;
}
