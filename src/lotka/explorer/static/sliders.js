// A slider and a number field for each parameter and initial value.

import { button, byId, element } from "./dom.js";

const MOST_ROWS = 60; // the filter finds the rest
const FEW = 12;

function numberText(value, digits) {
  if (value === null) return "";
  const rounded = Number(value.toPrecision(digits));
  const isPlain = !rounded || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e7);
  return isPlain ? String(rounded) : rounded.toExponential().replace("+", "");
}

function typedNumber(text) {
  const value = Number(text.replace("−", "-"));
  return text.trim() && Number.isFinite(value) ? value : null;
}

class Row {
  constructor(slider, set) {
    const { name, step, follows } = (this.slider = slider);
    this.range = element("input", { type: "range", step, ariaLabel: name });
    this.field = element("input", { type: "text", ariaLabel: `Value of ${name}`, autocomplete: "off" });
    const origin = follows.length ? element("small", {}, `from ${follows.join(", ")}`) : "";
    const label = element("label", { title: name, onclick: () => this.range.focus() }, name, origin);
    const undo = () => {
      set(undefined);
      this.range.focus();
    };
    const reset = button("↺", undo, { className: "quiet", ariaLabel: `Reset ${name}`, title: "Reset" });
    this.element = element("div", { className: "slider" }, label, this.range, this.field, reset);

    this.range.oninput = () => set(Number(this.range.valueAsNumber.toPrecision(12)), true);
    this.field.onchange = () => {
      const value = typedNumber(this.field.value);
      this.field.ariaInvalid = value === null;
      if (value !== null) set(value);
    };
  }

  /** A value outside the range stretches it. */
  show({ value, low, high }, isSet, isDragged) {
    if (!isDragged) {
      this.range.min = Math.min(low, value ?? low);
      this.range.max = Math.max(high, value ?? high);
      this.range.value = value ?? low;
      this.range.title = `${this.range.min} to ${this.range.max}`;
    }
    this.field.value = numberText(value, isSet || !this.slider.follows.length ? 15 : 6);
    this.field.ariaInvalid = false;
    this.element.classList.toggle("is-set", isSet);
  }
}

export class Sliders {
  #sliders = [];
  #rows = new Map();
  #followers = new Map();
  #values = new Map();

  /** `onChange(isDragged)` is called when the values have changed. */
  constructor(onChange) {
    this.onChange = onChange;
    byId("filter").oninput = () => this.#list();
    byId("reset").onclick = () => {
      this.#values.clear();
      this.#list();
      onChange(false);
    };
  }

  /** `values` holds those that are set, by name, and is changed in place. */
  open(sliders, values) {
    [this.#sliders, this.#values, this.#followers] = [sliders, values, new Map()];
    byId("filter").hidden = sliders.length <= FEW;
    if (byId("filter").hidden) byId("filter").value = "";
    this.#list();
  }

  /** Take up the values and ranges that were worked out from others. */
  follow(followers) {
    this.#followers = new Map(Object.entries(followers));
    for (const name of this.#followers.keys()) {
      const row = this.#rows.get(name);
      const isInUse = row?.element.contains(document.activeElement) && this.#values.has(name);
      if (row && !isInUse) this.#show(row);
    }
  }

  #show(row, isDragged = false) {
    const { name } = row.slider;
    const now = { ...row.slider, ...this.#followers.get(name) };
    if (!row.slider.follows.length) now.value = row.slider.value;
    row.show({ ...now, value: this.#values.get(name) ?? now.value }, this.#values.has(name), isDragged);
    byId("reset").disabled = !this.#values.size;
  }

  #row(slider) {
    const row = new Row(slider, (value, isDragged = false) => {
      if (value === undefined) this.#values.delete(slider.name);
      else this.#values.set(slider.name, value);
      this.#show(row, isDragged);
      this.onChange(isDragged);
    });
    this.#rows.set(slider.name, row);
    this.#show(row);
    return row.element;
  }

  #list() {
    const sought = byId("filter").value.trim().toLowerCase();
    const found = this.#sliders.filter(({ name }) => name.toLowerCase().includes(sought));
    const parts = found.length ? [] : [element("p", {}, "There are none.")];
    this.#rows.clear();
    for (const [title, isVariable] of [["Parameters", false], ["Initial values", true]]) {
      const group = found.filter((slider) => slider.is_variable === isVariable);
      const shown = group.filter(({ name }, place) =>
        place < MOST_ROWS || this.#values.has(name) || name.toLowerCase() === sought);
      if (group.length) parts.push(element("h3", {}, title), ...shown.map((slider) => this.#row(slider)));
      const more = group.length - shown.length;
      if (more) parts.push(element("p", {}, `And ${more} more. Find them by name.`));
    }
    byId("sliders").replaceChildren(...parts);
  }
}
