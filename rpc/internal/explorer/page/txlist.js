// Lists of transactions.
import { call } from "./api.js";
import { button, el, note, pager, set, table } from "./dom.js";
import { blockLink, counted, link, messageName, outcome } from "./format.js";

/** @import {Match} from "./api.js" */

const PER_PAGE = 20;
const TYPE_WITHIN = 128; // digits of base64

/**
 * Names the first message, whose type stands near the start of the bytes, and counts the others by
 * their events. A failed transaction has no such events.
 * @type {(tx: Match) => string}
 */
function summary(tx) {
  const type = /\.Msg\w+/.exec(atob(tx.tx.slice(0, TYPE_WITHIN)))?.[0] ?? "–";
  const attributes = tx.tx_result.events.filter((event) => event.type === "message").flatMap((event) => event.attributes);
  const others = attributes.filter(({ key }) => key === "action").length - 1;
  return messageName(type) + (others > 0 ? ` +${others}` : "");
}

/** @type {(txs: Match[]) => HTMLElement} */
export function txTable(txs) {
  const columns = [{ title: "Hash" }, { title: "Message", className: "text" }, { title: "Block", className: "number wide" }, { title: "Result", className: "number" }];
  return table(columns, txs.map((tx) => [
    link("tx", tx.hash, el("code", "", `${tx.hash.slice(0, 10)}…`)), summary(tx), blockLink(Number(tx.height)), outcome(tx.tx_result.code),
  ]));
}

/** @type {(query: string, order: "asc" | "desc") => HTMLElement} */
export function txPager(query, order) {
  return pager(async (page) => {
    const { txs, total_count } = await call("tx_search", { query, order_by: order, page: page + 1, per_page: PER_PAGE });
    const total = Number(total_count);
    return { content: total ? txTable(txs) : note("No transactions."), more: (page + 1) * PER_PAGE < total, summary: counted(total, "transaction") };
  });
}

/**
 * An address's transactions, newest first, with a choice of what it did in them.
 * @param {string} address one that the node has accepted
 * @param {Record<string, string>} tags the event attribute to search, for each choice
 * @returns {HTMLElement}
 */
export function activity(address, tags) {
  const list = el("div", "");
  const choices = Object.entries(tags).map(([label, tag]) => {
    const choice = button(label, () => {
      for (const other of choices) set(other, { "aria-pressed": other === choice });
      list.replaceChildren(txPager(`${tag}='${address}'`, "desc"));
    });
    return choice;
  });
  choices[0]?.click();
  return el("section", "card", el("div", "row spread", el("h2", "", "Transactions"), el("div", "row", ...choices)), list);
}
