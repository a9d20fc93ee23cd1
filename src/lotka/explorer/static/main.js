// Starting the page, and going between the gallery and a model.

import { Bench, modelState } from "./bench.js";
import { byId } from "./dom.js";
import { fillGallery, showGallery } from "./gallery.js";

const { opened, examples } = await (await fetch("start")).json();
const bench = new Bench();

const models = examples.map((example) => ({ ...example, state: modelState(example, example.name) }));
if (opened) {
  const description = "The model that the explorer was started with.";
  const same = models.find(({ name, text }) => name === opened.name && text === opened.text);
  const state = modelState(opened, null);
  if (same) same.state = state;
  else models.unshift({ ...opened, description, state });
}

function open({ state }) {
  showGallery(false);
  byId("show-gallery").hidden = false;
  bench.open(state);
}

fillGallery(models, (model) => {
  open(model);
  byId("show-gallery").focus();
});
byId("show-gallery").onclick = () => showGallery(byId("gallery").hidden);
addEventListener("beforeunload", (event) => {
  if (models.some(({ state }) => state.text !== state.original)) event.preventDefault();
});

if (opened) open(models.find(({ state }) => state.example === null));
else showGallery(true);
