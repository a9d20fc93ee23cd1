// Curves drawn over Plotly's axes while a slider moves. Plotly lays out the whole figure at every
// call, which alone takes most of the time that a move may take. It catches up when the slider rests.

import { byId } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";
const CURVES = new Set(["line", "dashed", "thin", "steps", "band"]);
const SLACK = 0.04; // of the height, which is less than Plotly's own padding
const HEADROOM = 0.3;
const UNITS = 10_000; // across the sheet and up it: whole numbers are the quickest to write

const scaleOf = ({ is_log }) => (value) => (is_log ? Math.log10(value) : value);

/** What the axes of a figure of curves have to hold, on their own scale; else null. */
export function extentOf(figure) {
  if (figure.y.range || !figure.series.every(({ kind }) => CURVES.has(kind))) return null;
  const scaled = scaleOf(figure.y);
  const heights = figure.series.flatMap(({ y, top = [] }) => [...y, ...top]).map(scaled).filter(Number.isFinite);
  const parts = figure.series.map(({ kind, name, x }) => [kind, name, x[0], x.at(-1)]);
  return {
    low: heights.reduce((a, b) => Math.min(a, b), Infinity),
    high: heights.reduce((a, b) => Math.max(a, b), -Infinity),
    parts: JSON.stringify([figure.x, figure.y, parts]),
  };
}

/** Whether the same curves are still inside the axes, and fill a fair part of them. */
export function fits(extent, axes) {
  if (!extent || extent.parts !== axes?.parts) return false;
  const height = axes.high - axes.low;
  const isInside = extent.low >= axes.low - SLACK * height && extent.high <= axes.high + SLACK * height;
  return isInside && extent.high - extent.low > 0.4 * height;
}

/** Room for curves that have outgrown the axes, so that the next moves fit. */
export function widened(extent, axes) {
  const room = HEADROOM * (extent.high - extent.low);
  const slack = room * SLACK;
  return {
    ...extent,
    low: extent.low - room * (extent.low < axes.low - slack),
    high: extent.high + room * (extent.high > axes.high + slack),
  };
}

function outline({ x, y, line }, across, up) {
  let [text, isDown] = ["", false];
  x.forEach((time, place) => {
    const [left, top] = [Math.round(across(time)), Math.round(up(y[place]))];
    if (Number.isFinite(top)) {
      const move = !isDown ? `M${left},` : line?.shape === "hv" ? `H${left}V` : `L${left},`;
      text += move + top;
    }
    isDown = Number.isFinite(top);
  });
  return text;
}

/** Draw Plotly's `traces` in place of those that `plot` has. */
export function sketch(plot, traces, figure) {
  const sheet = byId("sketch");
  const [area, whole] = [plot.querySelector(".nsewdrag"), plot].map((part) => part.getBoundingClientRect());
  const [[left, right], [bottom, top]] = [plot.layout.xaxis.range, plot.layout.yaxis.range];
  const scaled = scaleOf(figure.y);
  const across = (x) => ((x - left) / (right - left)) * UNITS;
  const up = (y) => ((top - scaled(y)) / (top - bottom)) * UNITS;
  const paths = traces.filter((_, place) => plot.data[place].visible !== "legendonly").map((trace) => {
    const path = document.createElementNS(SVG, "path");
    const { color = "none", width = 0, dash = "none" } = trace.line ?? {};
    path.setAttribute("d", outline(trace, across, up));
    Object.assign(path.style, { fill: trace.fillcolor ?? "none", stroke: color, strokeWidth: width, strokeDasharray: dash });
    return path;
  });
  const box = { left: area.left - whole.left, top: area.top - whole.top, width: area.width, height: area.height };
  for (const [side, pixels] of Object.entries(box)) sheet.style[side] = `${pixels}px`;
  sheet.setAttribute("viewBox", `0 0 ${UNITS} ${UNITS}`);
  sheet.replaceChildren(...paths);
  plot.classList.add("is-sketched");
}

export function erase(plot) {
  byId("sketch").replaceChildren();
  plot.classList.remove("is-sketched");
}
