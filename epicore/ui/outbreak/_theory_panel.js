function element(html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  return template.content.firstElementChild;
}

function addTheory(panel, theory, choose, pick) {
  const choice = element(`<label><input type="checkbox"><span></span></label>`);
  choice.querySelector("span").textContent = theory.name;
  choice.querySelector("input").addEventListener("change", (event) => choose(theory.key, event.target.checked));
  panel.querySelector(".choices").append(choice);

  const entry = element(`<li data-theory="${theory.key}">
    <p class="verdict"><button title="Pick it out from the other lines"></button><span></span></p>
    <details>
      <summary><span class="more">What it assumes</span></summary>
      <p class="assumptions"></p>
      <div class="equation" tabindex="0" role="group">${theory.equation.join("")}</div>
      <p class="symbols"></p>
    </details>
  </li>`);
  entry.querySelector(".assumptions").textContent = theory.assumptions;
  entry.querySelector(".symbols").textContent = theory.symbols;
  entry.querySelector(".equation").ariaLabel = `Equation of ${theory.name}`;
  entry.querySelector("button").onclick = () => pick(theory.key);
  panel.querySelector("ul").append(entry);
  return { theory, choice, entry };
}

export function render({ model }) {
  const panel = element(`<section class="theories">
    <div class="choices" role="group" aria-label="Theories to draw"></div>
    <p class="doubts" role="status"></p>
    <ul></ul>
    <p class="none">Choose any number of theories to draw them dashed over the curves.</p>
    <details class="chance"><summary><span class="more">Predict the chance of an outbreak</span></summary><p></p></details>
  </section>`);
  const choose = (key, wanted) => {
    model.chosen = [...model.chosen.filter((other) => other !== key), ...(wanted ? [key] : [])];
  };
  const parts = model.theories.map((theory) => addTheory(panel, theory, choose, (key) => model.send_msg(key)));
  const chance = panel.querySelector(".chance");
  chance.addEventListener("toggle", () => (model.chance_wanted = chance.open));

  const show = () => {
    const known = Object.keys(model.objections).length > 0; // No model suits every theory.
    for (const { theory, choice, entry } of parts) {
      const chosen = model.chosen.includes(theory.key);
      const objection = model.objections[theory.key];
      choice.querySelector("input").checked = chosen;
      choice.title = objection ?? theory.assumptions;
      choice.hidden = theory.printed && !chosen && (Boolean(objection) || !known);
      entry.hidden = !chosen;
      for (const part of [choice, entry]) part.classList.toggle("refused", Boolean(objection));

      const verdict = objection ?? model.verdicts[theory.key] ?? `${theory.name} is being worked out…`;
      const [name, mark] = [entry.querySelector("button"), model.marks[theory.key]];
      name.replaceChildren(mark ? sample(mark) : "", theory.name);
      Object.assign(name, { disabled: !mark, ariaPressed: String(model.picked === theory.key) });
      const rest = verdict.startsWith(theory.name) ? verdict.slice(theory.name.length) : `: ${verdict}`;
      name.nextSibling.textContent = rest;
    }
    Object.assign(panel.querySelector(".doubts"), { textContent: model.doubts, hidden: !model.doubts });
    panel.dataset.stale = model.stale;
    panel.querySelector(".none").hidden = model.chosen.length > 0;
    chance.querySelector("p").textContent = model.chance || "Working it out…";
  };
  model.on(["chosen", "objections", "verdicts", "stale", "doubts", "chance", "marks", "picked"], show);
  show();
  return panel;
}
