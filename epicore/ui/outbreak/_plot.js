// The curves as SVG, with two axes and a tip. A Bokeh plot took longer to draw them than the server to simulate them.

const MARGIN = { top: 8, right: 14, bottom: 44, left: 28 }; // The numbers on the left come on top of that.
const DIGIT = 8.5; // The width of one, in pixels.
const TICK = 4;
const NEAR = 8; // How close the pointer must come to a line.
const TICK_GAPS = { x: 85, y: 55 };

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

const NUMBERS = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });
const written = (value, decimals = 9) => NUMBERS.format(Number(value.toFixed(decimals)) + 0);

// About `count` round values, at least `least` apart.
function evenTicks([low, high], count, least = 0) {
  const wanted = (high - low) / Math.max(count, 2.5);
  const power = 10 ** Math.floor(Math.log10(wanted));
  const gap = Math.max(least, power * [1, 2, 5, 10].find((digit) => 1.5 * digit * power >= wanted));
  const first = Math.ceil(low / gap);
  return Array.from({ length: Math.floor(high / gap + 1e-9) - first + 1 }, (_, place) => (first + place) * gap);
}

function powerTicks([low, high], count) {
  const exponents = evenTicks([Math.log10(low), Math.log10(high)], 1.5 * count, 1);
  return exponents.map((exponent) => 10 ** exponent);
}

// It has a gap wherever a value is missing.
function outline(xs, ys, across, up) {
  let [path, move] = ["", "M"];
  for (let at = 0; at < xs.length; at++) {
    const y = up(ys[at]);
    if (Number.isFinite(y)) path += `${move}${Math.round(10 * across(xs[at])) / 10} ${Math.round(10 * y) / 10}`;
    move = Number.isFinite(y) ? "L" : "M";
  }
  return path;
}

function distanceToPiece([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const share = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
  return [Math.hypot(x0 + share * dx - x, y0 + share * dy - y), Math.round(share)];
}

class Plot {
  // It fills `holder`, and tells `placed` where the area between its axes is whenever it has been drawn.
  constructor(holder, placed) {
    const tip = Object.assign(document.createElement("p"), { className: "tip", hidden: true });
    Object.assign(this, { holder, placed, tip, svg: shape("svg", { "aria-hidden": true }) });
    holder.prepend(this.svg);
    holder.append(tip);
    new ResizeObserver(([{ contentRect }]) => {
      this.size = contentRect;
      this.show(this.drawing);
    }).observe(holder);
    holder.onpointermove = holder.onpointerdown = (event) => this.point(event);
    holder.onpointerleave = (event) => event.pointerType === "touch" || (tip.hidden = true);
  }

  show(drawing) {
    this.drawing = drawing;
    if (!drawing || !this.size?.width) return;
    const { lines, bands, peak, x_range, y_range, log } = drawing;
    const [top, height] = [MARGIN.top, Math.max(this.size.height - MARGIN.top - MARGIN.bottom, 1)];
    const levels = (log ? powerTicks : evenTicks)(y_range, height / TICK_GAPS.y);
    const left = MARGIN.left + Math.ceil(DIGIT * Math.max(...levels.map((level) => written(level).length)));
    const width = Math.max(this.size.width - left - MARGIN.right, 1);
    const scaled = log ? Math.log : (value) => value;
    const [floor, ceiling] = y_range.map(scaled);
    const across = (x) => left + (width * (x - x_range[0])) / (x_range[1] - x_range[0]);
    const up = (y) => top + (height * (ceiling - scaled(y))) / (ceiling - floor);
    Object.assign(this, { across, up, area: { left, top, width, height } });

    const [foot, steps] = [top + height, evenTicks(x_range, width / TICK_GAPS.x, 1)];
    const ticks = [...levels.map((level) => `M${left} ${up(level)}h${-TICK}`), ...steps.map((step) => `M${across(step)} ${foot}v${TICK}`)];
    const inside = shape("svg", { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` }); // It clips.
    inside.append(
      ...bands.x.map((xs, row) => shape("path", { class: "band", d: outline(xs, bands.y[row], across, up), fill: bands.colour[row] })),
      ...lines.x.map((xs, row) => shape("path", {
        ...{ class: "line", d: outline(xs, lines.y[row], across, up), stroke: lines.colour[row], "stroke-width": lines.width[row] },
        ...{ "stroke-opacity": lines.alpha[row], "stroke-dasharray": lines.dash[row].replace("solid", "none") },
      })),
      ...peak.x.map((x, row) => shape("path", { class: "peak", d: `M${across(x)} ${up(peak.y[row]) - 7.5}l5 7.5-5 7.5-5-7.5z`, fill: peak.colour[row] })),
    );
    morph(this.svg, [
      shape("path", { class: "grid", d: levels.map((level) => `M${left} ${up(level)}h${width}`).join("") }),
      inside,
      shape("path", { class: "axes", d: `M${left} ${top}V${foot}h${width}${ticks.join("")}` }),
      ...levels.map((level) => shape("text", { class: "level", x: left - 2 * TICK, y: up(level) + 5 }, written(level))),
      ...steps.map((step) => shape("text", { x: across(step), y: foot + 20 }, written(step))),
      shape("text", { class: "title", x: left + width / 2, y: foot + 39 }, drawing.x_label),
      shape("text", { class: "title", transform: `translate(13 ${top + height / 2}) rotate(-90)` }, drawing.y_label),
    ]);
    this.tip.hidden = true;
    this.placed(this.area);
  }

  // Names the line under the pointer, with its nearest value.
  point({ clientX, clientY }) {
    if (!this.area) return;
    const { across, up, tip, area, drawing: { lines } } = this;
    const box = this.holder.getBoundingClientRect();
    const pointer = [clientX - box.left, clientY - box.top];
    let nearest = { distance: NEAR };
    lines.x.forEach((xs, row) => {
      const place = (at) => [across(xs[at]), up(lines.y[row][at])];
      for (let at = 0; at + 1 < xs.length; at++) {
        const [distance, end] = distanceToPiece(pointer, place(at), place(at + 1));
        if (distance < nearest.distance) nearest = { distance, name: lines.name[row], x: xs[at + end], y: lines.y[row][at + end] };
      }
    });
    tip.hidden = !nearest.name || pointer[0] < area.left || pointer[0] > area.left + area.width;
    if (tip.hidden) return;
    tip.replaceChildren(Object.assign(document.createElement("b"), { textContent: nearest.name }), `at ${written(nearest.x, 2)}: ${written(nearest.y, 1)}`);
    const isOnTheRight = pointer[0] > box.width / 2;
    tip.style.cssText = `top: ${pointer[1]}px; ${isOnTheRight ? `right: ${box.width - pointer[0]}` : `left: ${pointer[0]}`}px`;
  }
}
