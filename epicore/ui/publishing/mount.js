// Stands in for Panel: gives one of the live page's components its shadow root, and the `model` that it reads.

const BASE = ":host { display: block; box-sizing: border-box } *, ::before, ::after { box-sizing: inherit } [hidden] { display: none !important }";

export function made(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function styled(style, ...children) {
  const host = made("div");
  host.attachShadow({ mode: "open" }).append(made("style", {}, BASE + style), ...children);
  return host;
}

// Setting a property of `model` tells the component, and `update` sets several. `hear` gets what the component sends.
export function mount(name, values, hear = () => {}) {
  const listeners = [];
  const tell = (names) => listeners.filter(([wanted]) => wanted.some((each) => names.includes(each))).forEach(([, call]) => call());
  function update(changes) {
    const changed = Object.keys(changes).filter((key) => values[key] !== changes[key]);
    Object.assign(values, changes);
    tell(changed);
  }
  const methods = { on: (names, call) => listeners.push([[names].flat(), call]), send_msg: hear, get_child: (key) => values[key] };
  const model = new Proxy(values, {
    get: (_, key) => methods[key] ?? values[key],
    set: (_, key, value) => (update({ [key]: value }), true),
  });
  const container = made("div");
  const view = {};
  const host = (view.el = styled(COMPONENTS[name].style + FIXED, container));
  host.dataset.component = name;
  container.append(COMPONENTS[name].render({ model, view }));
  return { host, model, update };
}
