// The page of a block.
import { call } from "./api.js";
import { card, el, facts, heading } from "./dom.js";
import { count, counted, link, moment, path, shownLatency } from "./format.js";
import { txPager } from "./txlist.js";

/** @type {(height: string) => Promise<import("./dom.js").Page>} */
export async function blockPage(height) {
  const block = await call("ditto_block", { height, headers_only: true });
  const title = `Block ${count(block.height)}`;
  const neighbours = el("nav", "row", block.height > 1 ? link("block", block.height - 1, "← Previous") : "", link("block", block.height + 1, "Next →"));
  const summary = facts([
    ["Time", moment(block.time)],
    ["Proposer", block.proposer || "Unknown to this node"],
    ["Round", `${count(block.round)}, in view ${count(block.view)} of epoch ${count(block.epoch)}`],
    ["Commit latency", shownLatency(block)],
    ["Size", `${counted(block.tx_count, "transaction")}, ${counted(block.tx_bytes, "byte")}`],
    ["Hash", el("code", "", block.hash)],
    ["Parent", el("code", "", block.parent_hash)],
    ["State root", el("code", "", block.state_root)],
  ]);
  return {
    title,
    content: [
      el("div", "row spread", heading(title, path(block)), neighbours),
      el("section", "card", summary),
      card("Transactions", txPager(`tx.height=${block.height}`, "asc")),
    ],
  };
}
