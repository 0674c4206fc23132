const FRAME = `
  <header>
    <button class="menu"><svg viewBox="0 0 24 24" aria-hidden="true"><path d="M3 7h18M3 12h18M3 17h18"/></svg></button>
    <b class="name"><img alt="">epicore</b>
  </header>
  <nav aria-label="Controls" tabindex="-1"></nav>
  <main class="main-scroll"></main>`;

export function render({ model }) {
  const root = Object.assign(document.createElement("div"), { className: "frame", innerHTML: FRAME });
  const [header, menu, controls, main] = ["header", ".menu", "nav", "main"].map((name) => root.querySelector(name));
  root.querySelector("img").src = document.querySelector('link[rel="icon"]').href;
  header.append(model.get_child("header"));
  controls.append(model.get_child("controls"));
  main.append(model.get_child("main"));

  // On a phone the controls would cover the outbreak, so they start closed, and go at a touch elsewhere.
  const phone = matchMedia("(max-width: 599px)");
  function show(open) {
    controls.hidden = !open;
    menu.title = menu.ariaLabel = open ? "Close drawer" : "Open drawer";
  }
  menu.onclick = () => {
    show(controls.hidden);
    if (!phone.matches || controls.hidden) return;
    controls.focus();
    dispatchEvent(new Event("epicore:controls"));
  };
  main.addEventListener("click", () => phone.matches && show(false));
  controls.onkeydown = (event) => {
    if (!phone.matches || event.key !== "Escape") return;
    show(false);
    menu.focus();
  };
  phone.addEventListener("change", () => show(!phone.matches));
  show(!phone.matches);
  document.querySelector(".ec-loading")?.remove();
  return root;
}
