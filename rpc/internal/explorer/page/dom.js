// The pieces that pages are made of. Strings only ever become text nodes, never markup.

/**
 * @typedef {Node | string} Child
 * @typedef {{title: string, className?: string}} Column
 * @typedef {{title: string, content: Child[], refresh?: () => void}} Page refresh is called a few times a second
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, string | number | boolean>} attributes
 * @returns {E}
 */
export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/** @type {(text: string, tone: "fast" | "fallback" | "good" | "bad" | "quiet") => HTMLElement} */
export const badge = (text, tone) => el("span", `badge ${tone}`, text);

/** @type {(text: string) => HTMLElement} */
export const note = (text) => el("p", "quiet", text);

/** @type {(error: unknown) => HTMLElement} */
export const failure = (error) => set(el("p", "bad", error instanceof Error ? error.message : String(error)), { role: "alert" });

/** @type {(title: string, ...content: Child[]) => HTMLElement} */
export const card = (title, ...content) => el("section", "card", el("h2", "", title), ...content);

/** @type {(title: string, ...beside: Child[]) => HTMLElement} */
export const heading = (title, ...beside) => el("div", "row", el("h1", "", title), ...beside);

/** @type {(entries: [string, Child][]) => HTMLElement} */
export const facts = (entries) => el("dl", "", ...entries.flatMap(([name, value]) => [el("dt", "", name), el("dd", "", value)]));

/** @type {(columns: Column[], rows: Child[][]) => HTMLTableElement} */
export function table(columns, rows) {
  const head = el("tr", "", ...columns.map(({ title, className = "" }) => el("th", className, title)));
  const body = rows.map((cells) => el("tr", "", ...cells.map((cell, i) => el("td", columns[i]?.className ?? "", cell))));
  return el("table", "", el("thead", "", head), el("tbody", "", ...body));
}

/**
 * A button that ignores presses while it is marked aria-disabled. Unlike a disabled one it keeps the focus.
 * @type {(label: string, press: () => void) => HTMLButtonElement}
 */
export function button(label, press) {
  const element = set(el("button", "", label), { type: "button" });
  element.addEventListener("click", () => element.getAttribute("aria-disabled") === "true" || press());
  return element;
}

/**
 * Shows a list one page at a time. Pages are asked for in order, counting from 0.
 * @param {(page: number) => Promise<{content: Child, more: boolean, summary?: string}>} load
 * @returns {HTMLElement}
 */
export function pager(load) {
  let page = 0;
  const [shown, position] = [el("div", "", note("Loading…")), el("span", "quiet")];
  const [previous, next] = [button("Previous", () => show(page - 1)), button("Next", () => show(page + 1))];
  const controls = el("div", "row", previous, next, position);
  const whole = el("div", "stack", shown);

  /** @param {number} wanted */
  async function show(wanted) {
    for (const control of [previous, next]) set(control, { "aria-disabled": true });
    const { content, more, summary } = await load(wanted).catch((error) => ({ content: failure(error), more: false, summary: "" }));
    page = wanted;
    shown.replaceChildren(content);
    position.textContent = `Page ${page + 1}${summary ? ` · ${summary}` : ""}`;
    set(previous, { "aria-disabled": page === 0 });
    set(next, { "aria-disabled": !more });
    if (more && !controls.parentNode) whole.append(controls);
  }
  show(0);
  return whole;
}
