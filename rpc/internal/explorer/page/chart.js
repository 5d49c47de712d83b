// A bar for each of the last seconds.
import { el, set } from "./dom.js";
import { WINDOW_SECONDS } from "./feed.js";

/** @import {Second} from "./feed.js" */

const SVG = "http://www.w3.org/2000/svg";
/** A second with only empty blocks still shows which path they took. */
const EMPTY_BAR = 0.04;

/**
 * The smallest of 10, 20, 50, 100 and so on that is at least the value.
 * @type {(value: number) => number}
 */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(10, value)));
  return power * ([1, 2, 5].find((factor) => power * factor >= value) ?? 10);
}

/**
 * @param {string} title
 * @param {(second: Second) => number} measure
 * @param {(value: number) => string} spell
 * @returns {{element: HTMLElement, draw: (seconds: (Second | undefined)[]) => void}}
 */
export function chart(title, measure, spell) {
  const bars = Array.from({ length: WINDOW_SECONDS }, (_, i) => set(document.createElementNS(SVG, "rect"), { x: i + 0.12, width: 0.76 }));
  const picture = set(document.createElementNS(SVG, "svg"), { class: "chart", viewBox: `0 0 ${WINDOW_SECONDS} 1`, preserveAspectRatio: "none", role: "img" });
  picture.append(...bars);
  const scale = el("span", "axis");
  const legend = el("span", "axis", el("span", "fast", "■"), " fast path ", el("span", "fallback", "■"), " fallback");
  const times = el("div", "row spread axis", el("span", "", `${WINDOW_SECONDS} s ago`), el("span", "", "now"));
  return {
    element: el("section", "card", el("div", "row spread", el("h2", "", title), legend), el("div", "stack plot", scale, picture, times)),
    draw(seconds) {
      const values = seconds.map((second) => (second ? measure(second) : 0));
      const top = roundUp(Math.max(...values));
      scale.textContent = spell(top);
      set(picture, { "aria-label": `${title}: at most ${spell(Math.max(...values))} in the last ${WINDOW_SECONDS} seconds` });
      bars.forEach((bar, i) => {
        const height = seconds[i] ? Math.max(EMPTY_BAR, (values[i] ?? 0) / top) : 0;
        set(bar, { y: 1 - height, height, class: seconds[i]?.fallbacks ? "fallback" : "fast" });
      });
    },
  };
}
