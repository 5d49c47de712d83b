// The live front page.
import { call } from "./api.js";
import { chart } from "./chart.js";
import { card, el, failure, note, table } from "./dom.js";
import { LATEST_ROWS, feed, recentSeconds } from "./feed.js";
import { blockLink, count, counted, duration, path, shownLatency } from "./format.js";
import { txTable } from "./txlist.js";
import { validators } from "./validators.js";

/** @import {Status} from "./api.js" */
/** @import {Child, Page} from "./dom.js" */
/** @import {Second} from "./feed.js" */

const AVERAGE_SECONDS = 5;
const TXS_POLL_MS = 1000;

/** @param {string} title */
function tile(title) {
  const [value, detail] = [el("strong", "", "–"), el("span", "quiet")];
  return {
    element: el("div", "card", el("span", "quiet", title), value, detail),
    /** @type {(text: string, more: string, tone?: string) => void} */
    show(text, more, tone = "") {
      [value.textContent, value.className, detail.textContent] = [text, tone, more];
    },
  };
}

function tiles() {
  const [height, mode, throughput, delay] = [tile("Height"), tile("Consensus"), tile("Throughput"), tile("Commit latency")];
  return {
    element: el("div", "tiles", height.element, mode.element, throughput.element, delay.element),
    /** @type {(status: Status, seconds: (Second | undefined)[]) => void} */
    draw(status, seconds) {
      /** @type {(field: keyof Second) => number} */
      const sum = (field) => seconds.slice(-AVERAGE_SECONDS).reduce((total, second) => total + (second?.[field] ?? 0), 0);
      const progress = status.catching_up ? `catching up to ${count(status.peer_height)}` : `${(sum("blocks") / AVERAGE_SECONDS).toFixed(1)} blocks/s`;
      height.show(count(Math.max(status.height, feed.blocks[0]?.height ?? 0)), progress);
      const fallback = status.in_fallback || feed.blocks.slice(0, 3).some((block) => block.fallback);
      mode.show(fallback ? "Fallback" : "Fast path", `${counted(status.fallbacks, "fallback")} so far`, fallback ? "fallback" : "fast");
      throughput.show(`${count(Math.round(sum("txs") / AVERAGE_SECONDS))} tx/s`, `${count(status.pending_txs)} pending`);
      if (sum("txs")) delay.show(duration(sum("latency") / sum("txs")), "proposal to result");
      else delay.show("–", "no traffic now");
    },
  };
}

/**
 * A card that stands still while the pointer or the focus is in its table, so that its links can be followed.
 * @param {string} title
 */
function liveCard(title) {
  const body = el("div", "", note("Loading…"));
  const element = card(title, body);
  element.classList.add("live");
  /** @type {unknown} */
  let shown;
  return {
    element,
    /** @type {(version: unknown, content: () => Child) => void} */
    show(version, content) {
      if (version === shown || body.querySelector("tbody:hover, tbody :focus")) return;
      shown = version;
      body.replaceChildren(content());
    },
  };
}

function blockTable() {
  if (feed.blocks.length === 0) return note("No blocks yet.");
  const columns = [
    { title: "Height" }, { title: "Path" }, { title: "Proposer", className: "wide" },
    { title: "Txs", className: "number" }, { title: "Latency", className: "number" },
  ];
  return table(columns, feed.blocks.map((block) => [blockLink(block.height), path(block), block.proposer, count(block.tx_count), shownLatency(block)]));
}

function latestTxs() {
  const list = liveCard("Latest transactions");
  /** @type {number | undefined} */
  let askedFor;
  let nextAskAt = 0;
  /** @type {Child} */
  let content = note("Loading…");

  async function ask() {
    [askedFor, nextAskAt] = [feed.txChanges, Infinity];
    try {
      const { txs } = await call("tx_search", { query: "tx.height>0", order_by: "desc", per_page: LATEST_ROWS });
      content = txs.length ? txTable(txs) : note("No transactions yet.");
    } catch (error) {
      [content, askedFor] = [failure(error), undefined];
    }
    nextAskAt = performance.now() + TXS_POLL_MS;
  }
  return {
    element: list.element,
    draw() {
      if (askedFor !== feed.txChanges && performance.now() >= nextAskAt) ask();
      list.show(content, () => content);
    },
  };
}

/** @type {(withSwitches: boolean) => Page} */
export function overview(withSwitches) {
  const [figures, members, blocks, txs] = [tiles(), validators(withSwitches), liveCard("Latest blocks"), latestTxs()];
  const charts = [
    chart("Throughput", (second) => second.txs, (value) => `${count(value)} tx/s`),
    chart("Commit latency", (second) => second.latency / Math.max(1, second.txs), duration),
  ];
  return {
    title: "Overview",
    content: [figures.element, el("div", "pair", ...charts.map((c) => c.element)), members.element, el("div", "pair", blocks.element, txs.element)],
    refresh() {
      if (!feed.status || !feed.connected) return;
      const seconds = recentSeconds();
      figures.draw(feed.status, seconds);
      for (const c of charts) c.draw(seconds);
      members.draw(feed.status);
      blocks.show(feed.blocks, blockTable);
      txs.draw();
    },
  };
}
