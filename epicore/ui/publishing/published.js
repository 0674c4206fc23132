// Leads from the reader's place, in a lesson or on a grid, to the result that was recorded there.

import { made, mount } from "./mount.js";
import { Outbreak } from "./outbreak.js";
import { unpack, unzipped } from "./parts.js";

// On a phone, what the reader works with lies below the first screen.
const shortcut = (words, target) =>
  made("button", { className: "shortcut", onclick: () => target.scrollIntoView({ block: "end" }) }, `${words} ↓`);

function lessonPlayer(recording) {
  const { pages } = recording.root;
  const course = document.querySelector("a.course");
  let [number, choice] = [0, 0];
  const card = mount("LessonText", { content: {}, still: true }, (action) => {
    const { moves } = pages[number].cards[choice];
    if (action === "Finish") course.click();
    else if (action === "Start again") turn(0, 0);
    else turn(...(moves[action] ?? [number, Number(action)]));
  });
  const outbreak = new Outbreak(recording, card.host);
  outbreak.stage.shadowRoot.prepend(shortcut("Go to the question", outbreak.panes.host));

  function turn(...place) {
    [number, choice] = place;
    const page = pages[number];
    const content = page.cards[choice];
    const buttons = Object.keys(content.moves).map((name) => (name === "Finish" && !course ? "Start again" : name));
    outbreak.show(page.frames[Number(choice > 0)], { aligned: page.aligned, zoom: null });
    card.update({ content: { ...content, buttons } });
  }
  return { outbreak, begin: () => turn(0, 0) };
}

function gridPlayer(recording) {
  const { fields, opening, points, idle } = recording.root;
  const outbreak = new Outbreak(recording);
  const places = [...opening];
  const point = () => fields.reduce((number, { values }, axis) => number * values.length + places[axis], 0);
  const begin = () => outbreak.show(points[point()]);
  const state = (seen, problem = null) => {
    const values = Object.fromEntries(fields.map((field, axis) => [field.key, field.values[places[axis]]]));
    return { values, seen, problem, stops: {}, choices: {}, disabled: idle[point()], hidden: [] };
  };

  function hear({ key, value, mark }) {
    const axis = fields.findIndex((field) => field.key === key);
    const { values } = fields[axis];
    const asked = value === null ? null : Number(value); // What is typed comes as text.
    const distances = values.map((each) => (each === asked ? 0 : each === null || asked === null ? Infinity : Math.abs(each - asked)));
    const least = Math.min(...distances);
    const place = least < Infinity ? distances.indexOf(least) : places[axis];
    if (place !== places[axis]) {
      places[axis] = place;
      begin();
    }
    form.update({ state: state(mark, least === 0 ? null : [key, "That was not simulated, so this is the nearest value."]) });
  }
  const form = mount("Form", { fields, state: state(""), columns: true, follows: true }, hear);
  if (fields.length) {
    form.host.className = "card at-controls";
    outbreak.stage.classList.add("with-controls");
    outbreak.tiles.host.before(shortcut("Go to the controls", form.host), form.host);
  }
  return { outbreak, begin };
}

(async () => {
  const main = document.querySelector("main");
  const [data] = await Promise.all([unzipped("recording"), document.fonts.load("1em Roboto")]);
  const recording = unpack(data);
  const { outbreak, begin } = (recording.root.pages ? lessonPlayer : gridPlayer)(recording);
  main.replaceChildren(made("div", { className: "frame" }, outbreak.stage));
  begin();
  main.ariaBusy = "false";
})();
