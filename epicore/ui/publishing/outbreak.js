// The tiles, the animation, the curves and the panes, which show one recorded result at a time.

import { pickedOut, without, zoomed } from "./legend.js";
import { made, mount, styled } from "./mount.js";

const STORE = "published"; // The name under which the animation tells the curves its step.
const PANES = { lesson: "Lesson", compare: "A and B", theory: "Theory", methods: "Methods" };

const hiddenIn = (drawing) => drawing.state.chips.filter(([, , , drawn]) => !drawn).map(([, , key]) => key);

function placed(host, place) {
  host.className = `card at-${place}`;
  return host;
}

export class Outbreak {
  // `lesson` is the card of one, if there is one.
  constructor({ root, get }, lesson) {
    Object.assign(this, { root, get, switches: { ...root.switches, hidden: null, theory: "", zoom: null }, opened: null });
    this.tiles = mount("Tiles", { object: "" });
    this.tiles.host.className = "at-tiles";
    this.player = mount("Canvas", {
      ...{ graph: null, places: null, run: null, groups: null, marked: [], captions: [], note: "", loop: true },
      ...{ store_name: STORE, choose_tool: false, layouts: [], colourings: [], colour_by: root.switches.colour_by },
    });
    this.player.model.on("colour_by", () => this.colour());
    this.contents = { lesson, compare: made("div"), theory: made("div"), methods: made("p") };
    this.bodies = Object.fromEntries(
      Object.entries(this.contents).filter(([, content]) => content).map(([key, content]) => [key, styled(SHEETS.text, content)]),
    );
    const body = made("div", {}, ...Object.values(this.bodies));
    this.panes = mount("Panes", { offered: [], opened: "none", body }, (key) => this.open(key));
    this.curves = mount("CurvesFrame", { drawing: null, store_name: STORE }, ({ action, value }) => this.act(action, value));
    const cards = [placed(this.player.host, "picture"), placed(this.curves.host, "curves"), placed(this.panes.host, "panes")];
    this.stage = styled(SHEETS.stage, this.tiles.host, ...cards);
    const paint = () => this.player.update({ dark: document.documentElement.dataset.theme === "dark" });
    window.addEventListener("epicore:theme", paint);
    paint();
  }

  act(action, value) {
    if (action === "toggle") {
      const hidden = hiddenIn(this.drawing).filter((key) => key !== value);
      return this.act("hidden", hiddenIn(this.drawing).includes(value) ? hidden : [...hidden, value]);
    }
    this.show(this.frames, { [action]: action === "theory" && value === this.switches.theory ? "" : value });
  }

  // `frames` are one result with plain curves and with aligned ones.
  show(frames, switches = {}) {
    const { get } = this;
    const { aligned } = Object.assign(this.switches, switches);
    this.frames = frames;
    const frame = get(frames[Number(aligned)]);
    const notice = frame.notice && made("p", { className: "warning", role: "status" }, frame.notice).outerHTML;
    this.tiles.update({ object: get(frame.tiles) + notice });
    this.showRun(frame);
    this.curves.update({ drawing: (this.drawing = this.drawingOf(frame)) });
    this.showPanes(frame, this.drawing.marks);
  }

  drawingOf(frame) {
    const { new_cases, log, hidden, theory, zoom } = this.switches;
    const recorded = frame.curves[Number(log)];
    let drawing = this.get(new_cases ? recorded.new_cases : recorded.usual);
    const differs = hidden && drawing.state.chips.some(([, , key, drawn]) => key && drawn === hidden.includes(key));
    if (differs) drawing = without(this.get(recorded.every), hidden);
    return pickedOut(zoom ? zoomed(drawing, zoom) : drawing, theory);
  }

  showRun(frame) {
    const { get, player } = this;
    this.stage.classList.toggle("no-picture", !frame.network);
    if (!frame.network) return;
    const network = (this.network = get(frame.network));
    const run = get(frame.run);
    run.key = frame.run.$;
    network.names ??= network.colourings.map(([name]) => name);
    player.update({ graph: get(network.graph), places: get(network.places), run, colourings: network.names });
    player.update({ note: frame.note, marked: frame.marked });
    this.colour();
  }

  colour() {
    const { model } = this.player;
    model.groups = this.network.colourings.find(([name]) => name === model.colour_by)?.[1] ?? null;
    if (!model.groups) model.colour_by = "";
  }

  showPanes(frame, marks) {
    const { get, contents } = this;
    const theory = { ...frame.theory, theories: get(frame.theory.theories), marks, picked: this.switches.theory };
    if (theory.theories !== this.theory?.model.theories) {
      this.theory = mount("TheoryChooser", theory, (key) => this.act("theory", key));
      contents.theory.replaceChildren(this.theory.host);
    } else this.theory.update(theory);
    // The server escaped whatever a user wrote in these.
    contents.compare.innerHTML = frame.compare + (frame.changes ?? "");
    Object.assign(contents.methods, { className: "plain", textContent: get(frame.methods) });
    const offers = { lesson: contents.lesson, compare: frame.compare, theory: theory.chosen.length, methods: frame.methods };
    this.offered = Object.entries(PANES).filter(([key]) => offers[key]);
    this.open(this.opened);
  }

  open(asked) {
    const keys = this.offered.map(([key]) => key);
    const opened = (this.opened = asked === "none" || keys.includes(asked) ? asked : keys[0] ?? "none");
    for (const [key, body] of Object.entries(this.bodies)) body.hidden = key !== opened;
    this.panes.host.hidden = !keys.length;
    this.panes.update({ offered: this.offered, opened });
  }
}
