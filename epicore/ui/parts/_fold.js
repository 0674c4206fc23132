// This runs again when the content arrives.
export function render({ model }) {
  const fold = document.createElement("details");
  fold.innerHTML = `<summary><span class="title"></span><span class="note"></span></summary><div class="content"></div>`;
  fold.querySelector(".content").append(model.get_child("content") ?? "");
  fold.addEventListener("toggle", () => (model.opened = fold.open));

  const show = () => {
    fold.querySelector(".title").textContent = model.title;
    fold.querySelector(".note").textContent = model.note;
  };
  model.on(["title", "note"], show);
  model.on("opened", () => (fold.open = model.opened));
  fold.open = model.opened;
  show();
  return fold;
}
