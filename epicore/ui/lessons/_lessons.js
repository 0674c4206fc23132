// Lessons come from anyone's files, so their words only ever reach the page as text nodes.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.filter(Boolean));
  return made;
}

export function render({ model }) {
  const root = element("div", "lessons");
  let pressed = null;
  let shownFrame = null;
  let shownWords = null; // The numbers arrive later, and must not move the focus.

  function button(className, action, ...children) {
    const made = element("button", className, ...children);
    made.addEventListener("click", () => {
      pressed = action;
      model.send_msg(action);
    });
    return made;
  }

  function list({ lessons }) {
    const items = lessons.map(({ key, title, summary, facts }) => {
      const words = [element("strong", "", title), element("span", "", summary), element("span", "muted", facts)];
      return element("li", "", button("lesson", key, ...words));
    });
    return [element("ol", "", ...items)];
  }

  function choiceButton(text, number, { chosen, answer }) {
    const right = number === answer;
    const mark = right ? "✓ " : number === chosen ? "✗ " : "";
    const made = button(right ? "right" : number === chosen ? "wrong" : "", `${number}`, mark + text);
    made.disabled = Boolean(chosen);
    return (!chosen || mark) && made;
  }

  // In a live class the students choose, and each choice is a bar as long as its share of their answers.
  function showTally({ counts, words }) {
    const total = counts?.reduce((sum, count) => sum + count) || 1;
    root.querySelectorAll(".tally li").forEach((bar, place) => {
      bar.style.setProperty("--share", `${(100 * (counts?.[place] ?? 0)) / total}%`);
      bar.lastChild.textContent = counts?.[place] ?? "";
    });
    const answered = root.querySelector(".answered");
    if (answered) answered.textContent = words;
  }

  function bars({ choices, answer }) {
    const bar = (text, right) => element("li", right ? "right" : "", element("span", "", (right ? "✓ " : "") + text), element("strong", ""));
    return element("ul", "tally", ...choices.map((text, index) => bar(text, index + 1 === answer)));
  }

  function page(content) {
    const { title, place, question, choices, buttons, paper, chosen, verdict, result, why, numbers } = content;
    const moves = buttons.map((name) => button(["Next question", "Finish", "Reveal"].includes(name) ? "onward" : "", name, name));
    const close = button("close", "close", "×");
    close.ariaLabel = close.title = "Close the lesson";
    const picks = element("div", "buttons", ...choices.map((text, index) => choiceButton(text, index + 1, content)));
    Object.assign(picks, { role: "group", ariaLabel: "Your prediction" });
    const asked = element("div", "", element("p", "question", question), !content.tally && picks);
    const told = chosen && element("p", "told", element("strong", "", verdict), ` ${result} ${why}`);
    for (const words of [asked.firstChild, told]) if (words) words.tabIndex = -1;
    const hint = element("p", content.tally ? "answered" : "muted", "Look at the outbreak above, then pick your prediction to run it.");
    const figures = paper && button("figures", "figures", `The figures of ${paper.name}`);
    const said = element("div", "", content.tally && bars(content), told || hint, paper && element("p", "muted", paper.glossary));
    return [
      element("div", "head", element("h2", "", title), element("span", "muted", place)),
      element("div", "body", asked, said, numbers.length && measured(numbers)),
      element("div", "buttons moves", ...moves, figures, close),
    ];
  }

  // Only the columns in which some row has something.
  function measured(numbers) {
    const used = (_, column) => numbers.some((row) => row[column]);
    const row = (tag, cells) => element("tr", "", ...cells.filter(used).map((text) => element(tag, "", text)));
    const table = element("table", "", row("th", ["Measured", "Before", "After", "Change"]), ...numbers.map((cells) => row("td", cells)));
    return element("div", "numbers", table, element("p", "muted", "With the lesson's own settings."));
  }

  function show() {
    const content = model.content;
    // An answer that arrives must not swallow the lecturer's click, as new buttons would.
    const frame = JSON.stringify({ ...content, tally: Boolean(content.tally) });
    if (content.tally && frame === shownFrame) return showTally(content.tally);
    shownFrame = frame;
    const held = [...root.querySelectorAll("button, [tabindex]")].indexOf(root.getRootNode().activeElement);
    root.replaceChildren(...(content.lessons ? list(content) : content.question ? page(content) : []));
    if (content.tally) showTally(content.tally);
    // The pressed button is gone, so the keyboard and a screen reader continue from the new words.
    const next = content.chosen ? ".told" : ".question";
    const words = JSON.stringify({ ...content, numbers: null, tally: null });
    if (held >= 0 && words === shownWords) root.querySelectorAll("button, [tabindex]")[held]?.focus({ preventScroll: true });
    else if (pressed) root.querySelector(next)?.focus({ preventScroll: true });
    const inSight = content.chosen ? next : ":has(> .question)"; // A question is of no use without its choices.
    // A published lesson is `still` until it is answered, or it would scroll the page in which it is framed.
    if (words !== shownWords && (pressed || !model.still)) requestAnimationFrame(() => root.querySelector(inSight)?.scrollIntoView({ block: "nearest" }));
    shownWords = words;
  }

  // Only a visitor who is working in the card has the focus moved.
  for (const kind of ["focusin", "pointerdown"]) {
    document.addEventListener(kind, (event) => event.composedPath().includes(root) || (pressed = null));
  }
  model.on("content", show);
  show();
  return root;
}
