// Nicknames come from anyone's phone, so they only ever reach the page as text nodes.

const QUIET = 4; // The blank margin that a QR code needs, in its own squares.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

function qrCode(rows) {
  const size = rows.length + 2 * QUIET;
  const canvas = element("canvas", { width: size, height: size, role: "img", ariaLabel: "QR code to join the class" });
  const context = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff" });
  context.fillRect(0, 0, size, size);
  context.fillStyle = "#000";
  rows.forEach((row, y) => [...row].forEach((dark, x) => dark === "1" && context.fillRect(x + QUIET, y + QUIET, 1, 1)));
  return canvas;
}

export function render({ model }) {
  const send = (action, value) => model.send_msg({ action, value });
  const door = element("div", { className: "door" });
  const count = element("h2", { ariaLive: "polite" });
  const list = element("ul", {});
  const items = new Map(); // They stay, so that a join does not swallow a click.

  function showDoor() {
    const { code, addresses, chosen, link, rows, expires, warning } = model.door;
    if (!code) return door.replaceChildren();
    const others = element("select", { ariaLabel: "This computer's addresses" }, ...addresses.map((each, at) => new Option(each, at, false, at === chosen)));
    others.onchange = () => send("address", Number(others.value));
    const until = new Date(1000 * expires).toLocaleString("en-GB", { weekday: "long", hour: "2-digit", minute: "2-digit" });
    const words = [
      element("p", {}, "Scan this, or go to"),
      element("a", { className: "address", href: link, target: "_blank" }, addresses[chosen].replace(/^http:\/\//, "")),
      element("p", {}, "and enter the code"),
      element("p", { className: "code" }, code),
      addresses.length > 1 && element("label", { className: "muted" }, "If phones cannot reach it, try ", others),
      warning && element("p", { className: "warning", role: "status" }, warning),
      element("p", { className: "muted" }, `The class is deleted when you end it, or on ${until}.`),
    ];
    door.replaceChildren(qrCode(rows), element("div", {}, ...words));
  }

  function showMembers() {
    const present = new Map(model.members);
    for (const [id, item] of items) if (!present.has(id) && items.delete(id)) item.remove();
    for (const [id, nickname] of present) {
      if (items.has(id)) continue;
      const remove = element("button", { ariaLabel: `Remove ${nickname}`, title: "Remove", onclick: () => confirm(`Remove ${nickname}, with their answers?`) && send("remove", id) }, "×");
      items.set(id, list.appendChild(element("li", {}, element("bdi", {}, nickname), remove)));
    }
    count.textContent = present.size === 1 ? "1 student has joined" : `${present.size || "No"} students have joined`;
  }

  model.on("msg:custom", (key) => (localStorage.epicoreClass = key));
  for (const [name, show] of [["door", showDoor], ["members", showMembers]]) {
    model.on(name, show);
    show();
  }
  send("here", new URL("./", location).href);
  return element("div", {}, door, count, list);
}
