// Making elements. Text only ever enters the page as text nodes, so no name can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function button(text, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, text);
}

/** The library's messages follow "error:" in a terminal, and stand alone here. */
export function sentence(message) {
  return message.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());
}

/** Fill a box and show it, or hide it if there is nothing to say. */
export function say(box, ...content) {
  box.replaceChildren(...content);
  box.hidden = !content.length;
}
