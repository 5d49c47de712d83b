// The page of a transaction.
import { call } from "./api.js";
import { badge, card, el, facts, heading, note } from "./dom.js";
import { blockLink, coins, count, json, linked, messageName, moment, outcome } from "./format.js";

/** @import {Coin, Committed} from "./api.js" */
/** @import {Child, Page} from "./dom.js" */

const TITLE = "Transaction";
const PENDING_POLL_MS = 1000;

/** @type {(title: string, entries: [string, Child][]) => HTMLElement} */
const part = (title, entries) => el("div", "stack part", el("h3", "", title), facts(entries));

/** @type {(name: string, value: unknown) => Child} */
function field(name, value) {
  if (name === "amount" || name === "funds") return coins(/** @type {Coin[]} */ (value));
  return typeof value === "string" && name !== "msg" ? linked(value) : json(value);
}

/** @type {(tx: Committed) => HTMLElement} */
function errorCard(tx) {
  const [, text = tx.log, path] = /^(.*) \(call path: ([a-z0-9 >]+)\)$/s.exec(tx.log) ?? [];
  const section = card(`Error ${tx.code} (${tx.codespace})`, el("pre", "", text));
  if (path) section.append(el("h3", "", "Call path"), el("ol", "", ...path.split(" > ").map((step) => el("li", "", ...step.split(/( )/).map(linked)))));
  section.classList.add("failure");
  return section;
}

/** @type {(tx: Committed) => Promise<Child[]>} */
async function committed(tx) {
  const block = await call("ditto_block", { height: tx.height, headers_only: true });
  const summary = facts([
    ["Hash", el("code", "", tx.hash)],
    ["Block", el("span", "", blockLink(tx.height), `, at index ${count(tx.index)}`)],
    ["Time", moment(block.time)],
    ["Gas", `${count(tx.gas_used)} used of ${count(tx.gas_wanted)}`],
    ["Fee", coins(tx.fee)],
    ["Memo", tx.memo || el("span", "quiet", "None")],
  ]);
  const messages = tx.messages.map(({ "@type": type, ...fields }) =>
    part(messageName(type), Object.entries(fields).map(([name, value]) => [name, field(name, value)])));
  const events = tx.events.map((event) => part(event.type, event.attributes.map(({ key, value }) => [key, linked(value)])));
  return [
    heading(TITLE, outcome(tx.code)),
    ...(tx.code === 0 ? [] : [errorCard(tx)]),
    el("section", "card", summary),
    card("Messages", ...messages),
    card("Events", ...(events.length ? events : [note("No events.")])),
  ];
}

/** @type {(hash: string, reload: () => void) => Promise<Page>} */
export async function txPage(hash, reload) {
  const fate = await call("ditto_tx", { hash });
  if (fate.status === "committed") return { title: TITLE, content: await committed(fate) };
  const [mark, explanation] = /** @type {const} */ ({
    pending: [badge("Pending", "fast"), "This node has accepted it, and it is waiting for a block."],
    dropped: [badge("Dropped", "bad"), `It was accepted but could not run: ${fate.reason}`],
    unknown: [badge("Unknown", "quiet"), "This node knows nothing with that hash. It may be pending on another node, or pruned."],
  })[fate.status];
  let reloadAt = fate.status === "pending" ? performance.now() + PENDING_POLL_MS : Infinity;
  return {
    title: TITLE,
    content: [heading(TITLE, mark), el("section", "card", facts([["Hash", el("code", "", hash)]]), el("p", "", explanation))],
    refresh() {
      if (performance.now() < reloadAt) return;
      reloadAt = Infinity;
      reload();
    },
  };
}
