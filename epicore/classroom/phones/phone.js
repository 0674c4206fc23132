// Shows whatever screen the server sends, as text, and waits for the next.

const PATIENCE = 40_000; // Milliseconds: longer than the server keeps a phone waiting.
const OFFLINE = "The class cannot be reached just now. Trying again…";
const form = document.querySelector("form");
const [who, news, options, after, problem] = ["who", "news", "options", "after", "problem"].map((id) => document.getElementById(id));
const link = new URLSearchParams(location.search);
let code = link.get("code") ?? "";
let screen = null;
let waiting = null; // Cancels the request that is under way.
let choosing = Promise.resolve();
let unsent = null; // A choice that did not get through, and the turn in which it was made.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.filter(Boolean));
  return made;
}

async function send(action, message, cancel = new AbortController()) {
  const timer = setTimeout(() => cancel.abort(), PATIENCE);
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, signal: cancel.signal };
  try {
    const answer = await fetch(`join/${action}`, { ...request, body: JSON.stringify({ code, ...message }) });
    return await answer.json();
  } finally {
    clearTimeout(timer);
  }
}

function optionButton({ value, label, note, chosen, open, right }, topic) {
  const mark = right === undefined ? "" : right ? "✓ " : "✗ ";
  const button = element("button", mark && (right ? "right" : "wrong"), mark + label, note && element("small", "", note));
  button.setAttribute("aria-pressed", chosen);
  button.disabled = !open;
  // One at a time, so that the last tap is the one that counts.
  button.onclick = () => (choosing = choosing.then(() => act("choose", { topic, choice: value })));
  return button;
}

// Only what has changed is replaced, so that a screen reader says nothing twice.
function fill(place, children) {
  if (place.innerHTML !== element("div", "", ...children).innerHTML) place.replaceChildren(...children.filter(Boolean));
}

function show(next) {
  if (next && screen && next.turn < screen.turn) return;
  const focused = [...options.children].indexOf(document.activeElement);
  const paragraphs = (lines = []) => lines.map((line) => element("p", "", line));
  screen = next;
  form.hidden = Boolean(screen);
  who.textContent = screen?.nickname ?? "";
  news.className = screen?.ill ? "ill" : "";
  fill(news, screen ? [screen.over && element("p", "muted", screen.over), element("h1", "", screen.title), ...paragraphs(screen.lines)] : []);
  options.replaceChildren(...(screen?.options ?? []).map((option) => optionButton(option, screen.topic)));
  options.children[focused]?.focus();
  fill(after, paragraphs(screen?.after));
}

async function act(action, message) {
  const turn = screen?.turn;
  const answer = await send(action, message).catch(() => ({ screen, failed: true, problem: OFFLINE }));
  unsent = answer.failed && screen ? { message, turn } : null;
  if (unsent) follow(false);
  else if (answer.failed) answer.problem = "That did not reach the class. Try again.";
  show(answer.screen);
  problem.textContent = answer.problem ?? "";
  return answer;
}

async function follow(patient = true) {
  waiting?.abort();
  const own = (waiting = new AbortController());
  try {
    const answer = await send("wait", { turn: patient && problem.textContent !== OFFLINE ? screen?.turn : null }, own);
    if (screen && !answer.screen) problem.textContent = "This class has ended, or the lecturer has removed your nickname.";
    else if (answer.screen && (problem.textContent === OFFLINE || answer.screen.turn !== screen?.turn)) problem.textContent = "";
    if (!answer.screen || answer.screen.turn !== screen?.turn) show(answer.screen);
    if (!screen) return;
    if (unsent?.turn === screen.turn) await act("choose", unsent.message);
    else if (unsent) [unsent, problem.textContent] = [null, "Your last choice came too late. Choose again."];
  } catch {
    if (waiting !== own) return;
    problem.textContent = OFFLINE;
    await new Promise((resolve) => setTimeout(resolve, 1000 + 2000 * Math.random()));
  }
  if (waiting === own) follow();
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const { code: typed, nickname } = form.elements;
  const button = form.querySelector("button");
  code = typed.value;
  button.disabled = true;
  const answer = await act("enter", { nickname: nickname.value, invitation: link.get("invitation") });
  button.disabled = false;
  if (!screen) return;
  history.replaceState(null, "", `?code=${(code = answer.code)}`);
  follow();
};

const dark = matchMedia("(prefers-color-scheme: dark)");
(dark.onchange = () => (document.documentElement.dataset.theme = dark.matches ? "dark" : "light"))();
// A request that was waiting while the phone slept may never be answered.
for (const kind of ["visibilitychange", "online"]) addEventListener(kind, () => screen && !document.hidden && follow());
form.elements.code.value = code;
if (code) follow();
else show(null);
