// Three canvases, each painted only as often as it must be: edges by view, nodes by step, and sparks by frame.

import {blank, fillArrowheads, glowSprite, pixel, sharpRatio, strokeLines, translucent} from "./drawing.js"
import {paintEdges} from "./edges.js"

const MOST_DISCS = 4000 // With more nodes than this in sight, they are written as pixels.
const MOST_LIT = 400
const MOST_NEIGHBOURS = 1000
const LOOKS = {
  light: {edge: "#44546a", ring: "#17212d", paper: "#ffffff"},
  dark: {edge: "#a9b8cc", ring: "#ffffff", paper: "#1a212b", spark: "#ffa057"},
}

export class Painter {
  constructor(canvases, camera) {
    this.camera = camera
    for (const layer of ["edges", "sparks", "nodes"]) this[layer] = canvases[layer].getContext("2d")
  }

  setStates(states) {
    if (JSON.stringify(states) === JSON.stringify(this.states)) return
    this.states = states
    this.infectious = [...states.keys()].filter((code) => states[code].infectious)
    this.glows = states.map((state) => state.infectious && glowSprite(state.colour))
    // Infectious nodes come last, so that nothing hides them.
    this.order = [...states.keys()].sort((a, b) => states[a].infectious - states[b].infectious)
  }

  // Call when the network, the view, the colouring or the theme has changed.
  prepare(graph, groups, dark, hurried, timed) {
    const {camera} = this
    const looks = {spark: this.states[this.infectious[0]].colour, ...LOOKS[dark ? "dark" : "light"]}
    Object.assign(this, {graph, groups, dark, looks, painted: [], radius: new Float32Array(graph.nodes)})
    const usual = Math.min(8, 0.35 * graph.spacing * camera.fit * camera.zoom ** 0.75)
    const mean = Math.max(1, graph.degree.reduce((sum, degree) => sum + degree, 0) / graph.nodes)
    const largest = Math.min(15, Math.max(2.6 * usual, 3))
    const seen = new Int32Array(graph.nodes)
    let count = 0
    for (let node = 0; node < graph.nodes; node++) {
      this.radius[node] = Math.min(largest, usual * (0.55 + 0.45 * Math.sqrt(graph.degree[node] / mean)))
      if (camera.sees(node, largest)) seen[count++] = node
    }
    this.seen = seen.subarray(0, count)
    this.crowded = count > MOST_DISCS
    this.unpainted = paintEdges(this.edges, camera, timed ? {source: []} : graph, looks.edge, hurried, this.radius)
  }

  // Paints some more of the edges, and says whether any are left.
  continueEdges() {
    if (this.unpainted?.next().done) {
      this.unpainted = null
      // An attribute is a collar of colour round each node, so that the node itself still shows its state.
      for (const node of this.groups && !this.crowded ? this.seen : []) {
        const colour = this.groups.colours[this.groups.code[node]]
        if (!colour) continue // It is in none of the groups.
        this.edges.fillStyle = colour
        this.circle(this.edges, node, 1.2, 2.5).fill()
      }
    }
    return this.unpainted !== null
  }

  circle(context, node, scale, extra = 0) {
    context.beginPath()
    const {x, y} = this.camera
    context.arc(x[node], y[node], Math.max(1, this.radius[node]) * scale + extra, 0, 2 * Math.PI)
    return context
  }

  // `phase` is how far the clock is towards the next step, or null to show this step at rest. Edges stay lit for
  // `memory` steps.
  paint(timeline, {phase, memory, focus, marked, captions}) {
    const subject = [timeline, timeline?.at, memory, focus, marked, captions, phase === null]
    const changed = subject.some((part, place) => part !== this.painted[place])
    this.painted = subject
    if (changed) {
      const state = timeline?.state ?? new Uint8Array(this.graph.nodes)
      this.lit = timeline?.infections(timeline.at - memory + 1, timeline.at, this.crowded ? 150 : MOST_LIT) ?? []
      this.coming = timeline?.infections(timeline.at + 1, timeline.at + 1, MOST_LIT) ?? []
      this.links = timeline?.links()
      if (this.crowded) this.paintPixels(state, timeline?.total(this.infectious) ?? 0)
      else this.paintDiscs(state)
      this.paintRings(marked, focus)
      this.paintCaptions(captions)
    }
    if (changed || (phase !== null && !this.crowded && this.lit.length + this.coming.length)) {
      blank(this.sparks, this.camera, sharpRatio())
      if (this.links) this.paintLinks()
      // A crowd would hide what lies under it.
      this.paintInfections(this.crowded ? this.nodes : this.sparks, this.crowded ? null : phase)
    }
  }

  paintLinks() {
    const {sparks: context, links, camera} = this
    const colour = translucent(this.looks.edge, Math.max(0.15, Math.min(0.8, 6 / Math.sqrt(links.length + 1))))
    Object.assign(context, {strokeStyle: colour, fillStyle: colour, lineWidth: links.length > 200 ? 0.8 : 1.5})
    strokeLines(context, camera, links)
    if (this.graph.directed) fillArrowheads(context, camera, links, this.radius)
  }

  paintInfections(context, phase) {
    const {lit, coming, camera, looks: {spark}} = this
    const strength = (pairs) => Math.max(0.3, Math.min(0.9, 5 / Math.sqrt(pairs.length + 1)))
    const stroke = (pairs, brightness, reach) => {
      context.lineWidth = pairs.length > 60 ? 1 : 2
      context.strokeStyle = translucent(spark, strength(pairs) * brightness)
      strokeLines(context, camera, pairs, 0, reach)
    }
    stroke(lit, (1 - (phase ?? 0)) ** 1.5, 1)
    if (phase === null) return
    // The next step's infections travel along their edges, and arrive as it begins.
    if (phase > 0.25) stroke(coming, 1, ((phase - 0.25) / 0.75) ** 1.5)
    if (phase > 0.6 || lit.length > 150) return
    context.lineWidth = 1
    context.strokeStyle = translucent(spark, 0.8 * (1 - phase / 0.6))
    for (const [, node] of lit) this.circle(context, node, 1.2, 16 * phase).stroke()
  }

  paintDiscs(state) {
    const {nodes: context, radius, camera} = this
    blank(context, camera, sharpRatio())
    const byState = this.states.map(() => [])
    for (const node of this.seen) byState[state[node]].push(node)
    const ill = this.infectious.flatMap((code) => byState[code])
    context.globalAlpha = Math.min(1, 10 / Math.sqrt(ill.length + 1))
    for (const node of ill.length <= 600 ? ill : []) {
      const reach = 2.2 * radius[node] + 5
      context.drawImage(this.glows[state[node]], camera.x[node] - reach, camera.y[node] - reach, 2 * reach, 2 * reach)
    }
    Object.assign(context, {globalAlpha: 1, strokeStyle: this.looks.paper, lineWidth: 1})
    for (const code of this.order) {
      context.fillStyle = this.states[code].colour
      for (const node of byState[code]) {
        this.circle(context, node, this.states[code].infectious ? 1.25 : 0.95).fill()
        if (radius[node] > 4 || this.groups) context.stroke()
      }
    }
  }

  // Pixels are written one by one, so a crowd is drawn at no more than the page's own resolution.
  paintPixels(state, ill) {
    const {nodes: context, radius, seen, groups, states, camera: {x, y}} = this
    blank(context, this.camera, 1)
    const {width, height} = context.canvas
    if (this.image?.width !== width || this.image.height !== height) this.image = context.createImageData(width, height)
    const words = new Uint32Array(this.image.data.buffer).fill(0)
    const colours = Int32Array.from(this.states, (state) => pixel(state.colour))
    const collars = groups && Int32Array.from(groups.colours, pixel)
    const stamp = (node, word) => {
      const side = Math.ceil(2 * radius[node] + 0.35)
      const left = Math.round(x[node] - side / 2)
      const top = Math.round(y[node] - side / 2)
      for (let row = Math.max(0, top); row < Math.min(height, top + side); row++) {
        const inset = side < 4 ? 0 : Math.round(side / 2 - Math.sqrt(side ** 2 / 4 - (row - top + 0.5 - side / 2) ** 2))
        const end = row * width + Math.min(width, left + side - inset)
        for (let place = row * width + Math.max(0, left + inset); place < end; place++) words[place] = word
      }
    }
    // Squares overlap. A few infectious nodes go on top so as to be seen, but many would seem more than they are.
    const few = ill < state.length / 50
    // A pixel has no room for a collar, so here the susceptible show their group.
    for (let place = 0; place < seen.length; place++) {
      const node = seen[place]
      stamp(node, (collars && !state[node] && collars[groups.code[node]]) || colours[state[node]])
    }
    for (let place = 0; few && place < seen.length; place++) {
      if (states[state[seen[place]]].infectious) stamp(seen[place], colours[state[seen[place]]])
    }
    context.putImageData(this.image, 0, 0)
  }

  // The first stands above its node and any other below, so that those of two neighbours do not meet.
  paintCaptions(captions) {
    if (!captions.length) return // Setting a font has the whole page laid out at once.
    const {nodes: context, camera, looks} = this
    Object.assign(context, {font: "bold 13px Roboto, system-ui, sans-serif", textAlign: "center", textBaseline: "middle"})
    for (const [place, [node, words]] of captions.entries()) {
      if (node >= this.graph.nodes || !camera.sees(node)) continue
      const [half, reach] = [context.measureText(words).width / 2 + 6, (place ? 1 : -1) * (1.2 * this.radius[node] + 15)]
      const x = Math.max(half, Math.min(camera.width - half, camera.x[node]))
      const y = camera.y[node] + (Math.abs(camera.y[node] + reach - camera.height / 2) < camera.height / 2 - 10 ? reach : -reach)
      Object.assign(context, {fillStyle: looks.ring, strokeStyle: looks.ring, lineWidth: 2})
      strokeLines(context, {x: [camera.x[node], camera.x[node]], y: [camera.y[node], y]}, [[0, 1]])
      context.fillRect(x - half, y - 9, 2 * half, 18)
      context.fillStyle = looks.paper
      context.fillText(words, x, y + 1)
    }
  }

  // Rings round the chosen nodes and the one in focus, whose edges stand out too.
  paintRings(marked, focus) {
    const {nodes: context, graph: {source, target, nodes}} = this
    Object.assign(context, {strokeStyle: this.looks.ring, lineWidth: 1.5})
    for (const node of marked) if (node < nodes) this.circle(context, node, 1.2, 2).stroke()
    if (focus < 0) return
    context.lineWidth = 2.5
    this.circle(context, focus, 1.2, 3).stroke()
    const pairs = []
    for (let edge = 0; edge < source.length && pairs.length < MOST_NEIGHBOURS; edge++) {
      if (source[edge] === focus || target[edge] === focus) pairs.push([source[edge], target[edge]])
    }
    Object.assign(context, {strokeStyle: translucent(this.looks.ring, 0.55), lineWidth: 1})
    context.globalCompositeOperation = this.crowded ? "source-over" : "destination-over"
    strokeLines(context, this.camera, pairs)
    context.fillStyle = context.strokeStyle
    if (this.graph.directed) fillArrowheads(context, this.camera, pairs, this.radius)
    context.globalCompositeOperation = "source-over"
  }
}
