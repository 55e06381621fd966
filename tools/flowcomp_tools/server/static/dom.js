// Makes and updates elements. Text only ever becomes a text node, so nothing from a user is read as markup.

const HANDLERS = ["onclick", "onchange", "oninput", "onsubmit"];
const shown = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** h("p.soft", {title: "…"}, "text", [more]). A child that is false, null or empty is left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (name === "class") classes.push(...shown([value]));
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.className = classes.join(" ");
  element.append(...shown(children));
  return element;
}

/** Changes only what differs, so that the focus, a selection and an open <details> outlast a poll. */
export function patch(parent, ...children) {
  const fresh = shown(children).map((child) => (child instanceof Node ? child : new Text(child)));
  fresh.forEach((node, i) => {
    const old = parent.childNodes[i];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old instanceof Element) patchElement(old, node);
    else if (old.data !== node.data) old.data = node.data;
  });
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}

function patchElement(old, fresh) {
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = fresh[name];
  patch(old, [...fresh.childNodes]);
}
