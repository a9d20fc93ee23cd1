// The examples, as cards.

import { button, byId, element } from "./dom.js";

const MOST_LINES = 3;

/** The first few lines that say what happens. */
function gist(text) {
  const lines = text.split("\n").map((line) => line.split("#")[0].trim().replace(/\s+/g, " "));
  return lines.filter((line) => /->|' =|\] =/.test(line)).slice(0, MOST_LINES).join("\n");
}

export function fillGallery(models, choose) {
  const cards = models.map((model) => {
    const card = button(element("strong", {}, model.name), () => choose(model));
    card.append(element("span", { className: "remark" }, model.description));
    card.append(element("code", {}, gist(model.text)));
    return element("li", {}, card);
  });
  byId("examples").replaceChildren(...cards);
}

export function showGallery(isShown) {
  byId("gallery").hidden = !isShown;
  byId("bench").hidden = isShown;
  byId("show-gallery").textContent = isShown ? "Back to the model" : "Examples";
  scrollTo(0, 0);
}
