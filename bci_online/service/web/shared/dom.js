// Builds and updates the page. Strings only ever become text nodes, so users' text stays text.

export const $ = (id) => document.getElementById(id);

/** Return a new element. Attributes and children that are null or false are left out. */
export function el(tag, attributes = {}, ...children) {
  const given = (value) => value != null && value !== false;
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (given(value)) node.setAttribute(name, value);
  node.append(...children.flat().filter(given));
  return node;
}

/** Change a node's text only if it differs, so that screen readers do not repeat it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Return a message's text and elements, with what the service has put between backticks as code. */
export const withCode = (text) =>
  text.split(/`([^`\n]+)`/).flatMap((part, n) => (n % 2 ? el("code", {}, part) : part || []));

/** Show a message in a tone: good, warn or bad. An empty one takes no room. */
export function say(node, text = "", tone = "bad") {
  redraw(node, text, withCode);
  node.className = `note ${tone}`;
}

const drawn = new WeakMap();

/** Rebuild a node's children when `data` has changed. Focus stays on the child with the same data-key. */
export function redraw(node, data, build) {
  const state = JSON.stringify(data);
  if (drawn.get(node) === state) return;
  drawn.set(node, state);
  const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
  node.replaceChildren(...build(data));
  if (key) [...node.querySelectorAll("[data-key]")].find((child) => child.dataset.key === key)?.focus();
}

/** Give a select these [value, label] options, and keep its choice if that is still among them. */
export function setOptions(select, options, fallback = options[0]?.[0]) {
  const chosen = select.value;
  redraw(select, options, () => options.map(([value, label]) => el("option", { value }, label)));
  const value = options.some(([offered]) => offered === chosen) ? chosen : fallback;
  if (select.value !== value) select.value = value;
}

/** Unlike `disabled`, this leaves the keyboard's focus where it is. */
export function enable(button, enabled) {
  button.setAttribute("aria-disabled", !enabled);
}

/** A double click is one press. */
export function onPress(button, action) {
  button.addEventListener("click", ({ detail }) => detail < 2 && button.getAttribute("aria-disabled") !== "true" && action());
  return button;
}

/** Return a button that shows whether it is on. `name` is what a screen reader says. */
export function toggleButton(label, name, pressed, action) {
  const attributes = { type: "button", "aria-label": name, "aria-pressed": String(pressed), "data-key": name };
  return onPress(el("button", attributes, label), action);
}
