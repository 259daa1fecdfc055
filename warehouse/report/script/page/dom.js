// Making elements. Names reach the page only through these, as text nodes and attribute values.

export const byId = (id) => document.getElementById(id);

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made[name] = value;
    else if (value != null) made.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child) made.append(child);
  return made;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Replaces what an element holds, and hides it while that is nothing.
export function show(parent, ...children) {
  parent.replaceChildren();
  filled(parent, {}, children).hidden = !parent.hasChildNodes();
}

// Fills a list from pairs of value and label. One with nothing to choose from is hidden.
export function offer(select, options, chosen) {
  select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
  select.value = chosen;
  select.closest("label").hidden = options.length < 2;
}
