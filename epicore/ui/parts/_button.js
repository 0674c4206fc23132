export function render({ model }) {
  const button = Object.assign(document.createElement("button"), { type: "button" });
  button.onclick = () => model.send_msg("click");
  const show = () => Object.assign(button, { textContent: model.label, disabled: model.disabled, className: model.main ? "main" : "" });
  model.on(["label", "disabled", "main"], show);
  show();
  return button;
}
