// The state of the page, and what each change to it sets off.

import { byId, say } from "./dom.js";
import { offerDownloads } from "./downloads.js";
import { Editor } from "./editor.js";
import { Pacer } from "./pacing.js";
import { Channel } from "./requests.js";
import { Results } from "./results.js";
import { Sliders } from "./sliders.js";
import { showControls, showTabs } from "./tabs.js";

const TYPING_PAUSE = 300; // milliseconds

/** A model, with all that has been done to it. It is kept while another one is open. */
export function modelState({ name, text, values = {}, is_editable = true, notices = [] }, example) {
  return {
    name, example, notices, text,
    original: text,
    isEditable: is_editable,
    goodText: text, // the last that had no mistake
    about: null, // the sliders and tabs of that text
    hasMistake: false,
    values: new Map(Object.entries(values)),
    tab: "time",
    options: {},
  };
}

export class Bench {
  #model;
  #typing;
  #hasFailed = false;
  #reader = new Channel("describe");
  #results = new Results();
  #editor = new Editor((text) => this.#edit(text));
  #sliders = new Sliders((isDragged) => (isDragged ? this.#pacer.follow() : this.#pacer.now()));
  #pacer = new Pacer({
    request: () => this.#request(),
    show: (reply, isMoving) => this.#show(reply, isMoving),
    busy: (isBusy) => (byId("busy").hidden = !isBusy),
  });

  constructor() {
    offerDownloads(() => this.#request(), () => this.#results.view.stem);
    byId("stop").onclick = () => {
      this.#reader.cancel();
      this.#pacer.stop();
      this.#fail({ message: "Stopped. Change anything to start again." });
    };
  }

  open(model) {
    this.#model = model;
    clearTimeout(this.#typing);
    this.#pacer.stop();
    document.title = `${model.name} · Lotka`;
    byId("name").textContent = model.name;
    for (const id of ["description", "sliders", "tabs", "controls"]) byId(id).replaceChildren();
    this.#editor.open(model.text, model.isEditable);
    this.#results.clear();
    this.#fail(null);
    if (model.about && model.text !== model.goodText) this.#arrange();
    this.#read();
  }

  #naming(text) {
    return { example: this.#model.example, text: text === this.#model.original ? null : text };
  }

  #request() {
    const { goodText, values, tab, options } = this.#model;
    return { job: "view", ...this.#naming(goodText), values: Object.fromEntries(values), tab, options };
  }

  #edit(text) {
    this.#model.text = text;
    clearTimeout(this.#typing);
    this.#typing = setTimeout(() => this.#read(), TYPING_PAUSE);
  }

  async #read() {
    const model = this.#model;
    const { text } = model;
    if (!model.about) byId("busy").hidden = false;
    const about = await this.#reader.ask({ job: "describe", ...this.#naming(text) });
    if (!about) return;
    if (!model.about) byId("busy").hidden = true;
    model.hasMistake = Boolean(about.error);
    this.#editor.mark(about.error);
    if (about.error) return this.#markStale();

    // A value that the edit changed wins over its slider.
    const written = (sliders = []) => new Map(sliders.map(({ name, value }) => [name, value]));
    const [before, after] = [written(model.about?.sliders), written(about.sliders)];
    for (const name of model.values.keys()) {
      const isChanged = before.has(name) && before.get(name) !== after.get(name);
      if (isChanged || !after.has(name)) model.values.delete(name);
    }
    Object.assign(model, { about, goodText: text });
    this.#arrange();
  }

  #arrange() {
    const { about, values, tab } = this.#model;
    byId("description").textContent = about.description;
    this.#sliders.open(about.sliders, values);
    this.#choose(tab in about.tabs ? tab : Object.keys(about.tabs)[0]);
  }

  #choose(tab) {
    const model = this.#model;
    if (tab !== model.tab) {
      this.#results.clear();
      this.#fail(null);
    }
    model.tab = tab;
    showTabs(model.about.tabs, tab, (name) => this.#choose(name));
    showControls(model.about.tabs[tab].controls, model.options, () => this.#pacer.now());
    this.#pacer.now();
  }

  #show(reply, isMoving) {
    if (reply.error) return this.#fail(reply.error);
    this.#sliders.follow(reply.followers);
    this.#results.show(reply, this.#model.notices, isMoving);
    this.#fail(null);
  }

  #fail(error) {
    this.#hasFailed = Boolean(error);
    say(byId("failure"), ...(error ? this.#editor.described(error) : []));
    this.#markStale();
  }

  #markStale() {
    const isStale = (this.#hasFailed || this.#model.hasMistake) && this.#results.view.command !== "";
    byId("bench").classList.toggle("is-stale", isStale);
    byId("stale").hidden = !isStale;
  }
}
