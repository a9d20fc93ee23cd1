// Playing the frames of a grid, or moving through them by hand.

import { byId } from "./dom.js";
import { bytesOf } from "./requests.js";

const FRAME_TIME = 70; // milliseconds

export class Player {
  #slider = byId("frame");
  #film = null;
  #cells;
  #timer = null;

  /** `redraw()` is called when another frame is to be shown. */
  constructor(redraw) {
    this.#slider.oninput = () => {
      this.#pause();
      redraw();
    };
    byId("play").onclick = () => {
      if (this.#timer) return this.#pause();
      if (this.#isAtEnd()) this.#slider.value = 0;
      byId("play").textContent = "Pause";
      this.#timer = setInterval(() => {
        this.#slider.stepUp();
        if (this.#isAtEnd()) this.#pause();
        redraw();
      }, FRAME_TIME);
    };
  }

  /** A new film of the same length goes on from the same frame. */
  load(film) {
    byId("film").hidden = !film;
    if (!film) this.#pause();
    if (film && film.times.length !== this.#film?.times.length) {
      this.#slider.max = film.times.length - 1;
      this.#slider.value = film.first;
    }
    [this.#film, this.#cells] = [film, film && bytesOf(film.frames.bdata)];
  }

  /** The figure at the present frame, which goes into its first series. */
  still(figure) {
    if (!this.#film) return figure;
    const frame = this.#slider.valueAsNumber;
    const [, rows, columns] = this.#film.frames.shape.split(",").map(Number);
    const z = Array.from({ length: rows }, (_, row) => {
      const start = (frame * rows + row) * columns;
      return this.#cells.subarray(start, start + columns);
    });
    const label = `t = ${Number(this.#film.times[frame].toPrecision(6))}`;
    byId("frame-time").textContent = this.#slider.ariaValueText = label;
    const [cells, ...legend] = figure.series;
    return { ...figure, series: [{ ...cells, z }, ...legend] };
  }

  #isAtEnd() {
    return this.#slider.value === this.#slider.max;
  }

  #pause() {
    clearInterval(this.#timer);
    this.#timer = null;
    byId("play").textContent = "Play";
  }
}
