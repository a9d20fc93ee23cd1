// Showing a view: its figure, tables, notices and command.

import { byId, element, sentence } from "./dom.js";
import { draw, tracesOf } from "./figure.js";
import { Player } from "./film.js";
import { erase, extentOf, fits, sketch, widened } from "./sketch.js";

function tableOf({ title, heading, rows, remark, tone }) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((text) => element(tag, {}, text)));
  return element(
    "section",
    { className: tone },
    title ? element("h3", {}, title) : "",
    element("table", {}, heading.length ? row("th", heading) : "", ...rows.map((cells) => row("td", cells))),
    remark ? element("p", { className: "remark" }, remark) : "",
  );
}

/** A line must not wrap at the hyphens of a flag. A here-document is left as it is. */
function unbrokenWords(command) {
  const [line] = command.split("\n", 1);
  const words = line.split(/( )/).map((word) => (word.includes("-") ? element("span", {}, word) : word));
  return command ? [...words, command.slice(line.length)] : [];
}

const REST = 300; // milliseconds
const NOTHING = { figure: null, answer: "", caption: "", command: "", tables: [], notices: [] };

export class Results {
  #plot = byId("plot");
  #player = new Player(() => this.#draw());
  #axes = null; // what Plotly last made room for
  #catchingUp;
  view = NOTHING;

  constructor() {
    let width = 0;
    new ResizeObserver(() => {
      const isNew = width && this.#plot.clientWidth && this.#plot.clientWidth !== width;
      width = this.#plot.clientWidth || width;
      if (isNew) this.#draw();
    }).observe(this.#plot);
  }

  #draw(isMoving = false) {
    const { figure, stem } = this.view;
    clearTimeout(this.#catchingUp);
    let [extent, include] = [figure && extentOf(figure), undefined];
    if (isMoving && extent && this.#axes) {
      this.#catchingUp = setTimeout(() => this.#draw(), REST);
      if (fits(extent, this.#axes)) return sketch(this.#plot, tracesOf(figure), figure);
      extent = widened(extent, this.#axes);
      include = [extent.low, extent.high].map((end) => (figure.y.is_log ? 10 ** end : end));
    }
    this.#axes = extent;
    erase(this.#plot);
    return figure && draw(this.#plot, this.#player.still(figure), stem, include);
  }

  clear() {
    this.show(NOTHING, []);
  }

  /** The event "shown" follows, once the figure is drawn. */
  async show(view, moreNotices, isMoving = false) {
    this.view = view;
    this.#plot.hidden = !view.figure;
    this.#player.load(view.figure?.film);
    const drawing = this.#draw(isMoving);
    for (const part of ["answer", "caption"]) byId(part).textContent = view[part];
    byId("command").replaceChildren(...unbrokenWords(view.command));
    byId("tables").replaceChildren(...view.tables.map(tableOf));
    const notices = [...new Set([...moreNotices, ...view.notices])];
    byId("notices").replaceChildren(...notices.map((text) => element("li", {}, sentence(text))));
    for (const button of byId("downloads").querySelectorAll("button")) {
      const needs = { png: view.figure, svg: view.figure, data: view.command, model: true };
      button.disabled = !needs[button.dataset.download];
    }
    await drawing;
    if (view !== NOTHING) byId("view").dispatchEvent(new CustomEvent("shown", { detail: view }));
  }
}
