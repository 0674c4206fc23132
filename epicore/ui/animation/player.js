// The component: keeps the clock, and joins the model's data to the timeline, the painter and the controls.

import {Camera} from "./camera.js"
import {Controls, number} from "./controls.js"
import {listenForGestures} from "./gestures.js"
import {Painter} from "./painter.js"
import {Timeline} from "./timeline.js"

const SECONDS_PER_RUN = 14
const SLOWEST = 1.25 // Steps a second at 1×, so that a short run can still be followed.
const FASTEST_TIMED = 8 // So that links can be seen to come and go.
const REST_SECONDS = 2.5 // On the last step, before the run starts again.
const CHOOSING_MILLISECONDS = 3000
const LONGEST_HOLD_MILLISECONDS = 200
const GLIDE_MILLISECONDS = 600

// Bokeh hands a Python dict over as an object or as a Map.
const plain = (value) => (value instanceof Map ? Object.fromEntries(value) : value)

class Player {
  constructor(model) {
    this.model = model
    this.controls = new Controls()
    this.camera = new Camera()
    this.painter = new Painter(this.controls, this.camera)
    this.calm = matchMedia("(prefers-reduced-motion: reduce)")
    Object.assign(this, {time: 0, held: null, focus: -1, frame: null, visible: true, timeline: null, graph: null})
    this.listen()
    this.setPlaying(false)
    this.readSettings()
    this.readData()
  }

  listen() {
    const {model, controls, camera} = this
    // Parts of one update arrive one by one: wait for them all.
    model.on(["graph", "places", "run", "groups"], () => {
      if (this.held) controls.root.ariaBusy = "true"
      else queueMicrotask(() => this.readData())
    })
    const settings = ["dark", "note", "marked", "captions", "tool", "layout", "layouts", "colour_by", "colourings"]
    model.on(settings, () => this.readSettings())
    controls.play.onclick = () => this.toggle()
    controls.back.onclick = () => this.stopAt(Math.floor(this.time) - 1)
    controls.forward.onclick = () => this.stopAt(Math.floor(this.time) + 1)
    controls.scrubber.oninput = () => this.stopAt(controls.scrubber.valueAsNumber)
    controls.clear.onclick = () => model.send_msg({action: "clear"})
    for (const key of ["layout", "colour_by"]) controls[key].onchange = () => (model[key] = controls[key].value)
    for (const button of controls.toolButtons) button.onclick = () => (model.tool = button.dataset.tool)
    for (const [name, factor] of [["in", 1.6], ["out", 1 / 1.6], ["fit", 0]]) {
      controls[name].onclick = () => {
        camera.move(factor, camera.width / 2, camera.height / 2)
        this.invalidate()
      }
    }
    listenForGestures(controls.nodes, camera, {
      moved: () => this.hurry(),
      toggle: () => this.toggle(),
      focus: (node, spoken) => this.setFocus(node, spoken),
      focused: () => this.focus,
      pick: (node) => {
        this.choosingUntil = this.playing ? 0 : performance.now() + CHOOSING_MILLISECONDS
        model.send_msg({action: model.tool, node, network: this.graph.key})
      },
      radius: (node) => this.painter.radius?.[node] ?? 0,
      hub: () => camera.cheapest(0, 0, (dx, dy, node) => -this.graph.degree[node]),
    })
    const resizing = new ResizeObserver(([{contentRect: {width, height}}]) => {
      if (!width || !height) return
      Object.assign(camera, {width, height}).project()
      this.invalidate()
    })
    const watching = new IntersectionObserver((entries) => {
      this.visible = entries.at(-1).isIntersecting
      this.request()
    })
    resizing.observe(controls.stage)
    watching.observe(controls.root)
    const follow = ({detail}) => {
      if (detail.store !== model.store_name) return
      this.counted = detail.visible
      this.announce()
      this.request()
    }
    window.addEventListener("epicore:counting", follow)
    // This run is about to be replaced. The picture waits until the new curves have been painted, if that is soon.
    const release = () => {
      this.held = clearTimeout(this.held)
      if (controls.root.ariaBusy) this.readData()
      controls.root.ariaBusy = null
      this.request()
    }
    const hold = () => (this.held ??= setTimeout(release, LONGEST_HOLD_MILLISECONDS))
    const releaseSoon = () => this.held && requestAnimationFrame(() => requestAnimationFrame(release))
    window.addEventListener("epicore:edit", hold)
    window.addEventListener("epicore:drawn", releaseSoon)
    model.on("remove", () => {
      window.removeEventListener("epicore:edit", hold)
      window.removeEventListener("epicore:drawn", releaseSoon)
      window.removeEventListener("epicore:counting", follow)
      this.visible = this.counted = false
      resizing.disconnect()
      watching.disconnect()
    })
  }

  readSettings() {
    const {model, controls} = this
    controls.root.classList.toggle("dark", model.dark)
    controls.note.textContent = model.note
    controls.tools.hidden = !model.choose_tool
    controls.clear.hidden = !model.marked.length
    for (const button of controls.toolButtons) button.ariaPressed = button.dataset.tool === model.tool
    controls.showOptions(controls.layout, model.layouts, model.layout)
    const attributes = model.colourings.map((name) => [name, `Colour by ${name}`])
    controls.showOptions(controls.colour_by, [["", "Colour by state"], ...attributes], model.colour_by)
    if (model.dark !== this.painter.dark) this.invalidate()
    this.request()
  }

  readData() {
    const {model, controls, camera} = this
    const [graph, places, run, groups] = [model.graph, model.places, unpacked(model.run), model.groups].map(plain)
    controls.root.classList.toggle("empty", !graph)
    if (!graph || places?.x.length !== graph.nodes) return this.setPlaying(false)
    if (graph.key !== this.graph?.key || places.key !== this.places.key) {
      const sameNodes = graph.nodes === this.graph?.nodes
      const glides = sameNodes && places.key !== this.places.key && graph.source.length < 6000 && !this.calm.matches
      this.glide = glides ? {x: camera.worldX, y: camera.worldY, start: performance.now()} : null
      if (!sameNodes) Object.assign(this, {focus: -1, timeline: null})
      if (places.key !== this.places?.key) camera.zoom = 1
      this.graph = {...graph, labels: graph.labels && JSON.parse(graph.labels), spacing: places.spacing}
      this.places = places
      camera.place(places.x, places.y)
      controls.root.dataset.nodes = graph.nodes
      controls.root.dataset.layout = places.layout
      this.invalidate()
    }
    const fitting = groups?.code.length === graph.nodes ? groups : null
    if (fitting?.code !== this.groups?.code) {
      controls.showGroups((this.groups = fitting))
      this.invalidate()
    }
    if (run.network === graph.key && run.key !== this.timeline?.run.key) this.start(run)
    else if (!this.states) this.setStates(run)
  }

  setStates(run) {
    this.states = run.states.map(plain)
    for (const part of [this.controls, this.painter]) part.setStates(this.states)
  }

  start(run) {
    this.setStates(run)
    this.timeline = new Timeline({...run, bands: run.bands.map(plain)}, this.graph.nodes, this.states.length)
    if (Boolean(run.links) !== Boolean(this.timed)) this.invalidate()
    this.timed = Boolean(run.links)
    this.controls.showRun(this.timeline, this.timeline.history(this.painter.infectious, 160))
    this.time = run.since == null ? 0 : this.calm.matches ? run.steps : run.since
    this.showStep(this.time)
    // Somebody who paused to choose nodes is left in peace.
    const choosing = this.model.loop && performance.now() < this.choosingUntil
    this.setPlaying(run.steps > 0 && !this.calm.matches && !choosing)
  }

  toggle() {
    if (!this.timeline) return
    if (this.playing) return this.stopAt(Math.floor(this.time))
    if (this.time >= this.timeline.steps) this.time = 0
    this.setPlaying(true)
  }

  setPlaying(playing) {
    this.playing = playing
    this.last = null
    this.controls.showPlaying(playing)
    this.request()
  }

  stopAt(step) {
    if (!this.timeline) return
    this.time = Math.max(0, Math.min(this.timeline.steps, step))
    this.setPlaying(false)
    this.showStep(this.time)
    clearTimeout(this.telling)
    this.telling = setTimeout(() => (this.model.step = this.timeline?.at ?? 0), 250)
  }

  showStep(step) {
    this.timeline.seek(step)
    this.controls.showStep(this.timeline)
    this.announce()
  }

  // The curves' cursor and the flow diagram listen for this, so the server is not told.
  announce() {
    const {timeline, states, model: {store_name: store}} = this
    if (!store || !timeline) return
    const counts = Object.fromEntries(states.map(({key}, code) => [key, timeline.counts[code]]))
    window.dispatchEvent(new CustomEvent("epicore:step", {detail: {store, time: timeline.timeAt(timeline.at), counts}}))
  }

  setFocus(node, spoken = false) {
    if (node === this.focus) return
    this.focus = node
    this.controls.nodes.style.cursor = node >= 0 ? "pointer" : ""
    if (spoken) this.controls.spoken.textContent = this.describe(node).join(". ")
    this.request()
  }

  describe(node) {
    const {graph, groups} = this
    const facts = [this.states[this.timeline?.state[node] ?? 0].name, `degree ${number(graph.degree[node])}`]
    if (groups?.names[groups.code[node]]) facts.push(groups.names[groups.code[node]])
    return [graph.labels ? graph.labels[node] : `Node ${node}`, facts.join(" · ")]
  }

  invalidate() {
    this.stale = true
    this.request()
  }

  // Repaints roughly now, and finely once the view has come to rest.
  hurry() {
    this.hurried = true
    this.invalidate()
    clearTimeout(this.resting)
    this.resting = setTimeout(() => {
      this.hurried = false
      this.invalidate()
    }, 150)
  }

  request() {
    if (this.visible || this.counted) this.frame ??= requestAnimationFrame((now) => this.tick(now))
    else this.last = null
  }

  // Moves the clock on, and gives the steps per second.
  advance(now) {
    const {steps} = this.timeline
    const rate = Math.min(this.timed ? FASTEST_TIMED : Infinity, Math.max(SLOWEST, steps / SECONDS_PER_RUN)) * this.controls.speed.value
    this.time += rate * Math.min(0.25, (now - (this.last ?? now)) / 1000)
    this.last = now
    if (this.time >= steps && (!this.model.loop || this.calm.matches)) {
      this.time = steps
      this.setPlaying(false)
    } else if (this.time >= steps + Math.max(1, REST_SECONDS * rate)) this.time = 0
    const step = Math.min(steps, Math.floor(this.time))
    if (step !== this.timeline.at) this.showStep(step)
    return rate
  }

  slide(now) {
    const {glide, places} = this
    const share = Math.max(0, Math.min(1, (now - glide.start) / GLIDE_MILLISECONDS))
    const eased = share * share * (3 - 2 * share)
    const between = (from, to) => from.map((value, node) => value + (to[node] - value) * eased)
    this.camera.place(between(glide.x, places.x), between(glide.y, places.y))
    if (share === 1) this.glide = null
    this.hurry()
  }

  tick(now) {
    const {camera, painter, controls, timeline, focus} = this
    this.frame = null
    if (!this.graph) return
    if (this.playing && this.held) {
      this.last = null
      return
    }
    if (this.glide) this.slide(now)
    if (this.stale) {
      painter.prepare(this.graph, this.groups, this.model.dark, this.hurried, this.timed)
      controls.root.classList.toggle("zoomed", camera.zoom > 1)
      this.stale = false
    }
    const edgesLeft = painter.continueEdges()
    const rate = this.playing && timeline ? this.advance(now) : 0
    // Sparks need a few frames in each step; a faster run keeps its edges lit for a moment instead.
    const sparks = this.playing && rate > 0 && rate <= 8 && !this.calm.matches
    painter.paint(timeline, {
      phase: sparks ? Math.min(1, this.time - timeline.at) : null,
      memory: rate > 8 && timeline.at < timeline.steps ? Math.ceil(rate / 5) : 1,
      focus,
      marked: this.model.marked,
      captions: this.model.captions,
    })
    if (focus >= 0) controls.showTip(...this.describe(focus), camera.x[focus], camera.y[focus])
    else controls.tip.hidden = true
    if (this.playing || edgesLeft || this.glide) this.request()
  }
}

export function render({model}) {
  const player = new Player(model)
  return Object.assign(player.controls.root, {player})
}
