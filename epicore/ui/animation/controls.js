// The elements round the picture. Whatever comes from a user's network is set as text, never as HTML.

const ICONS = {
  play: "M8 5v14l11-7z",
  pause: "M6 5h4v14H6zM14 5h4v14h-4z",
  back: "M6 6h2v12H6zM18 6v12l-9-6z",
  forward: "M16 6h2v12h-2zM6 6v12l9-6z",
  in: "M11 5h2v6h6v2h-6v6h-2v-6H5v-2h6z",
  out: "M5 11h14v2H5z",
  fit: "M5 5h5v2H7v3H5zM14 5h5v5h-2V7h-3zM5 14h2v3h3v2H5zM17 14h2v5h-5v-2h3z",
}
const icon = (name) => `<svg viewBox="0 0 24 24" aria-hidden="true"><path class="${name}" d="${ICONS[name]}"/></svg>`
const button = (name, label) =>
  `<button type="button" data-part="${name}" aria-label="${label}" title="${label}">${icon(name)}</button>`

const TEMPLATE = `
<div class="bar">
  <div class="tools" data-part="tools" role="group" aria-label="What a click on a node does">
    <span class="hint">Click to</span>
    <button type="button" data-tool="infect">Infect</button>
    <button type="button" data-tool="vaccinate">Vaccinate</button>
    <button type="button" class="plain" data-part="clear" hidden>Clear</button>
  </div>
  <div class="choices">
    <select data-part="colour_by" aria-label="Colour by attribute"></select>
    <select data-part="layout" aria-label="Layout"></select>
  </div>
</div>
<div class="stage" data-part="stage">
  <canvas data-part="edges" aria-hidden="true"></canvas>
  <canvas data-part="sparks" aria-hidden="true"></canvas>
  <canvas data-part="nodes" tabindex="0" role="application" aria-label="The outbreak on the network. Arrow keys move
    between nodes, Enter chooses one, plus and minus zoom, and Space plays or pauses."></canvas>
  <div class="interventions" data-part="interventions"></div>
  <div class="date" data-part="date"></div>
  <div class="zoom">${button("in", "Zoom in")}${button("out", "Zoom out")}${button("fit", "Show all")}</div>
  <div class="note" data-part="note" role="status"></div>
  <div class="tip" data-part="tip" hidden><b data-part="label"></b><span data-part="facts"></span></div>
  <div class="unseen" data-part="spoken" aria-live="polite"></div>
</div>
<div class="legend" data-part="legend"></div>
<div class="legend groups" data-part="groups"></div>
<div class="transport">
  ${button("play", "Play")}${button("back", "Step back")}${button("forward", "Step forward")}
  <div class="track">
    <svg viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true"><path data-part="curve"/></svg>
    <div data-part="bands"></div>
    <input type="range" data-part="scrubber" aria-label="Step" min="0" max="0" value="0">
  </div>
  <span class="clock" data-part="clock"></span>
  <select data-part="speed" aria-label="Speed">
    <option value="0.25">¼×</option><option value="0.5">½×</option><option value="1" selected>1×</option>
    <option value="2">2×</option><option value="4">4×</option><option value="8">8×</option>
  </select>
</div>`

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

export const number = (value) => value.toLocaleString("en")

export class Controls {
  constructor() {
    this.root = element("div", {className: "outbreak", innerHTML: TEMPLATE})
    for (const part of this.root.querySelectorAll("[data-part]")) this[part.dataset.part] = part
    this.toolButtons = [...this.root.querySelectorAll("[data-tool]")]
    this.counts = []
  }

  setStates(states) {
    this.states = states
    this.root.style.setProperty("--infectious", states.find((state) => state.infectious).colour)
    this.root.style.setProperty("--vaccinated", states.at(-1).colour)
  }

  key(colour, name, ...content) {
    const dot = element("i")
    dot.style.background = colour
    return element("span", {title: name}, dot, element("u", {}, name), ...content)
  }

  showOptions(select, options, value) {
    select.replaceChildren(...options.map(([value, text]) => element("option", {value}, text)))
    select.value = value
    select.hidden = options.length < 2
  }

  showGroups(groups) {
    this.groups.replaceChildren(...(groups?.names ?? []).map((name, code) => this.key(groups.colours[code], name)))
  }

  showRun(timeline, history) {
    const {run, steps} = timeline
    this.counts = run.shown.map((code) => [code, element("b")])
    this.legend.replaceChildren(
      ...this.counts.map(([code, count]) => {
        count.dataset.count = this.states[code].key
        count.style.minWidth = `${number(timeline.state.length).length}ch`
        return this.key(this.states[code].colour, this.states[code].name, count)
      }),
    )
    this.scrubber.max = this.root.dataset.steps = steps
    const [gap, end] = [timeline.timeAt(1), timeline.timeAt(steps)]
    const fine = run.times?.some((time) => time % 1)
    this.digits = fine ? Math.max(1, Math.min(3, Math.ceil(-Math.log10(gap) - 1e-9))) : 0
    this.clocks = run.clocks && JSON.parse(run.clocks)
    this.clock.style.minWidth = `${2 * number(end).length + run.unit.length + 2 + this.digits}ch`
    const top = Math.max(1, ...history)
    const points = history.map((count, point) => `L${point / (history.length - 1)} ${1 - (0.9 * count) / top}`)
    this.curve.setAttribute("d", `M0 1${points.join("")}L1 1z`)
    this.bands.replaceChildren(
      ...run.bands.map(({start, end}) => {
        const band = element("div", {className: "band"})
        Object.assign(band.style, {left: `${(100 * start) / steps}%`, width: `${(100 * (end - start)) / steps}%`})
        return band
      }),
    )
  }

  showStep(timeline) {
    const {at, steps, counts, run} = timeline
    for (const [code, count] of this.counts) count.textContent = number(counts[code])
    this.scrubber.value = this.root.dataset.step = at
    const digits = {minimumFractionDigits: this.digits, maximumFractionDigits: this.digits}
    const now = `${run.unit} ${timeline.timeAt(at).toLocaleString("en", digits)}`
    this.clock.textContent = `${now} / ${number(timeline.timeAt(steps))}`
    this.scrubber.ariaValueText = now
    this.date.textContent = this.clocks?.[at] ?? ""
    const inForce = run.bands.filter(({start, end}) => start <= at && at < end)
    this.interventions.replaceChildren(...inForce.map(({name}) => element("span", {}, name)))
  }

  showPlaying(playing) {
    this.root.dataset.playing = playing
    this.play.innerHTML = icon(playing ? "pause" : "play")
    this.play.title = this.play.ariaLabel = playing ? "Pause" : "Play"
  }

  showTip(label, facts, x, y) {
    const {tip, stage} = this
    this.label.textContent = label
    this.facts.textContent = facts
    tip.hidden = false
    tip.style.left = `${Math.max(0, Math.min(stage.clientWidth - tip.offsetWidth, x - tip.offsetWidth / 2))}px`
    tip.style.top = `${y > tip.offsetHeight + 20 ? y - tip.offsetHeight - 16 : y + 20}px`
  }
}
