// States and the labels of arrows are buttons, laid over a drawing of the arrows. It runs downwards on a phone.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const HEAD = `<marker id="head" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="9" markerHeight="9"
  markerUnits="userSpaceOnUse" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>`;

export function render({ model }) {
  const chart = element("div", { className: "chart" });
  const frame = element("div", { className: "frame" }, chart);
  const root = element("div", { className: "flow" }, frame);
  let [counts, shown] = [{}, []];

  function button(choice, className, [x, y], ...content) {
    const node = element("button", { className, ariaPressed: String(model.chosen === choice) }, ...content);
    node.dataset.choice = choice;
    node.onclick = () => model.send_msg(choice);
    Object.assign(node.style, { left: `${x}px`, top: `${y}px` });
    return node;
  }
  const showCounts = () => shown.forEach(([key, node]) => (node.textContent = counts[key]?.toLocaleString("en") ?? "–"));

  function draw() {
    const room = root.clientWidth;
    if (!room || !model.chart.size) return;
    const { size: [rows, across], states, arrows } = model.chart;
    const level = room >= rows * 82 || getComputedStyle(root).getPropertyValue("--ec-wide") !== "1";
    const [long, wide] = level ? [Math.max(76, Math.min(130, (room - 30) / rows)), 48] : [50, Math.max(104, Math.min(130, room / across))];
    const box = level ? [Math.min(132, long + 20), 40] : [wide - 6, 46];
    const point = ([row, side]) => {
      const both = [(row + 0.5) * long + (level ? 14 : 0), (side + across / 2) * wide];
      return level ? both : both.reverse();
    };
    const [width, height] = level ? [rows * long + 28, across * wide] : [across * wide, rows * long];
    Object.assign(chart.style, { width: `${width}px`, height: `${height}px` });

    const axis = level ? 0 : 1;
    const paths = arrows.map(({ route, caught, place }) => {
      const points = route.map(point);
      const way = Math.sign(points.at(-1)[axis] - points[0][axis]) || 1;
      points[0][axis] += (way * box[axis]) / 2;
      points.at(-1)[axis] -= (way * box[axis]) / 2 + way;
      const curves = points.slice(1).map((to, step) => {
        const [out, back] = [[...points[step]], [...to]];
        out[axis] = back[axis] = (out[axis] + back[axis]) / 2;
        return `C${out} ${back} ${to}`;
      });
      const looks = `line ${caught ? "caught" : ""} ${model.chosen === `arrow:${place}` ? "chosen" : ""}`;
      return `<path class="${looks}" d="M${points[0]}${curves.join("")}" marker-end="url(#head)"/>`;
    });
    const focused = root.getRootNode().activeElement?.dataset?.choice;
    chart.innerHTML = `<svg width="${width}" height="${height}" aria-hidden="true">${HEAD}${paths.join("")}</svg>`;
    shown = states.map(({ key, name, colour, at }) => {
      const count = element("b");
      count.dataset.count = key;
      const node = button(`state:${key}`, "state", point(at), element("span", {}, name), element("span", {}, element("i", {}, key), count));
      node.title = name;
      node.style.setProperty("--colour", colour);
      Object.assign(node.style, { width: `${box[0]}px`, height: `${box[1]}px` });
      chart.append(node);
      return [key, count];
    });
    for (const { place, name, label, kind, route } of arrows) {
      const lines = level ? label : [label.join(" · ")];
      const node = button(`arrow:${place}`, "arrow", point(route[1]), ...lines.map((line) => element("span", {}, line)));
      if (kind) node.append(element("small", {}, kind));
      node.ariaLabel = `${name}: ${[...label, kind].filter(Boolean).join(", ")}`;
      chart.append(node);
    }
    [...chart.children].find((node) => focused && node.dataset.choice === focused)?.focus();
    const chosen = chart.querySelector('[aria-pressed="true"]');
    if (chosen) frame.scrollLeft = chosen.offsetLeft - room / 2;
    showCounts();
  }

  const follow = ({ detail }) => {
    if (detail.store !== model.store_name) return;
    counts = detail.counts;
    showCounts();
  };
  const resizing = new ResizeObserver(() => requestAnimationFrame(draw));
  // The animation rests while it is out of sight, unless this is in sight.
  const watching = new IntersectionObserver((entries) => {
    const detail = { store: model.store_name, visible: entries.at(-1).isIntersecting };
    window.dispatchEvent(new CustomEvent("epicore:counting", { detail }));
  });
  resizing.observe(root);
  watching.observe(root);
  window.addEventListener("epicore:step", follow);
  model.on(["chart", "chosen"], draw);
  model.on("remove", () => {
    resizing.disconnect();
    watching.disconnect();
    window.removeEventListener("epicore:step", follow);
  });
  return root;
}
