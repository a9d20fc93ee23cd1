// The row of tabs, and the controls of the chosen one.

import { button, byId, element } from "./dom.js";

export function showTabs(tabs, chosen, choose) {
  const names = Object.keys(tabs);
  const hadFocus = byId("tabs").contains(document.activeElement);
  const buttons = names.map((name, place) => {
    const isChosen = name === chosen;
    const onkeydown = (event) => {
      const next = { ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: -1 }[event.key];
      if (next === undefined) return;
      event.preventDefault();
      choose(names.at(next % names.length));
    };
    return button(tabs[name].title, () => choose(name), {
      id: `tab-${name}`, role: "tab", ariaSelected: isChosen, tabIndex: isChosen ? 0 : -1, onkeydown,
    });
  });
  byId("tabs").replaceChildren(...buttons);
  byId("panel").setAttribute("aria-labelledby", `tab-${chosen}`);
  if (hadFocus) byId(`tab-${chosen}`).focus();
}

function field({ kind, choices, hint, default: usual }, value) {
  if (kind === "switch") return element("input", { type: "checkbox", checked: value });
  if (kind === "choice") {
    const select = element("select", {}, ...choices.map((name) => new Option(name, name)));
    select.value = choices.includes(value) ? value : usual;
    return select;
  }
  const placeholder = hint || (usual ?? "");
  return element("input", { type: "text", value: value ?? "", placeholder, spellcheck: false });
}

/** `options` holds what has been entered, by name, and is changed in place. */
export function showControls(controls, options, onChange) {
  const parts = controls.flatMap((control) => {
    const { name, kind, label, choices } = control;
    const input = field(control, options[name] ?? control.default);
    input.onchange = () => {
      options[name] = kind === "switch" ? input.checked : input.value;
      onChange();
    };
    const pair = [element("span", {}, label), input];
    const labelled = element("label", { className: kind }, ...(kind === "switch" ? pair.reverse() : pair));
    if (kind !== "formula") return [labelled];
    const suggest = (text) => button(text, () => {
      input.value = text;
      input.onchange();
    });
    const lead = element("span", { className: "remark" }, "Try");
    return [labelled, element("div", { className: "suggestions" }, lead, ...choices.map(suggest))];
  });
  byId("controls").replaceChildren(...parts);
}
