// A short piece of a line, to stand beside its name.
function sample([, width, opacity, dash, colour]) {
  const holder = document.createElement("span");
  holder.innerHTML = `<svg width="24" height="14" aria-hidden="true"><path d="M0 7H24" stroke="${colour || "currentColor"}"
    stroke-width="${width}" opacity="${opacity}" stroke-dasharray="${dash.replace("solid", "")}"/></svg>`;
  return holder.firstChild;
}
