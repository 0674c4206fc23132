// Makes the children of `parent` like the `fresh` ones. What is unchanged stays, and is not styled and laid out again.
function morph(parent, fresh) {
  const present = [...parent.childNodes];
  for (const node of present.slice(fresh.length)) node.remove();
  fresh.forEach((wanted, place) => {
    const node = present[place];
    if (!node) return parent.append(wanted);
    if (node.nodeName !== wanted.nodeName) return node.replaceWith(wanted);
    if (node.isEqualNode(wanted)) return;
    if (!node.attributes) return (node.data = wanted.data);
    for (const name of node.getAttributeNames()) if (!wanted.hasAttribute(name)) node.removeAttribute(name);
    for (const { name, value } of wanted.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
    morph(node, [...wanted.childNodes]);
  });
}
