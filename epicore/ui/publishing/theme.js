// Light or dark: as the reader's system has it, until the button is pressed.
{
  const [root, button] = [document.documentElement, document.querySelector(".theme")];
  const system = matchMedia("(prefers-color-scheme: dark)");
  const show = (dark) => {
    root.dataset.theme = dark ? "dark" : "light";
    button.ariaPressed = String(dark);
    window.dispatchEvent(new Event("epicore:theme"));
  };
  system.onchange = () => show(system.matches);
  button.onclick = () => show(root.dataset.theme !== "dark");
  show(system.matches);
}
