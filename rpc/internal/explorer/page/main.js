// Picks the page by the part of the URL after "#", and keeps the header up to date.
import { accountPage } from "./account.js";
import { call, fetchJson } from "./api.js";
import { blockPage } from "./block.js";
import { contractPage } from "./contract.js";
import { denomPage } from "./denom.js";
import { button, el, failure, heading, note } from "./dom.js";
import { feed, follow } from "./feed.js";
import { addressKind } from "./format.js";
import { wallet } from "./keplr.js";
import { overview } from "./overview.js";
import { txPage } from "./tx.js";
import { walletPage } from "./wallet.js";

/** @import {Page} from "./dom.js" */

const REFRESH_MS = 250;
/** A page that loads faster than this replaces the last one without a blank in between. */
const LOADING_DELAY_MS = 200;

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {Page | undefined} */
let page;
let visits = 0;

/**
 * The path of the page that a search is after.
 * @type {(term: string) => Promise<string>}
 */
async function locate(term) {
  if (/^\d[\d,]{0,23}$/.test(term)) return `block/${term.replaceAll(",", "")}`;
  const hash = /^(?:0x)?([0-9a-f]{64})$/i.exec(term)?.[1]?.toUpperCase();
  if (hash) return call("header_by_hash", { hash }).then(({ header }) => (header ? `block/${header.height}` : `tx/${hash}`), () => `tx/${hash}`);
  const address = term.toLowerCase();
  // For something that only starts like an address, the account page gets the node to say what is wrong.
  if (/^[a-z]+1[a-z0-9]{20,}$/.test(address)) return `${addressKind(address) ?? "account"}/${address}`;
  // A long word without a slash is more likely a hash that has lost a digit.
  if (/^[a-zA-Z](?:[\w:.-]{2,20}|[\w:.-]*\/[\w/:.-]*)$/.test(term)) return `denom/${encodeURIComponent(term)}`;
  throw new Error(`“${term}” is not a height, a hash of 64 hexadecimal digits, an address or a denom.`);
}

/** @type {(kind: string, id: string) => Promise<Page>} */
async function load(kind, id) {
  switch (kind) {
    case "":
      return overview(/** @type {{switches: boolean}} */ (await fetchJson("config.json")).switches);
    case "block":
      return blockPage(id);
    case "tx":
      return txPage(id, show);
    case "account":
      return accountPage(id);
    case "contract":
      return contractPage(id);
    case "denom":
      return denomPage(id);
    case "wallet":
      return walletPage(id);
    case "search": {
      const [visit, path] = [visits, await locate(id)];
      if (visit === visits) location.replace(`#/${path}`);
      return { title: "Search", content: [note("Loading…")] };
    }
    default:
      throw new Error("There is no such page.");
  }
}

/** @type {(error: unknown) => Page} */
function errorPage(error) {
  const title = "Nothing to show";
  const overviewLink = Object.assign(el("a", "", "Back to the overview"), { href: "#/" });
  return { title, content: [heading(title), el("section", "card", failure(error), el("div", "row", button("Try again", show), overviewLink))] };
}

async function show() {
  const visit = ++visits;
  page = undefined;
  const loading = setTimeout(() => visit === visits && byId("page").replaceChildren(note("Loading…")), LOADING_DELAY_MS);
  /** @type {Page} */
  let loaded;
  try {
    const [, kind = "", id = ""] = location.hash.split("/");
    loaded = await load(kind, decodeURIComponent(id).trim());
  } catch (error) {
    loaded = errorPage(error);
  }
  clearTimeout(loading);
  if (visit !== visits) return;
  page = loaded;
  document.title = `${page.title} · Ditto explorer`;
  byId("page").replaceChildren(...page.content);
  refresh();
}

function refresh() {
  const [connection, state] = [byId("connection"), feed.connected ? "Live" : feed.status ? "Reconnecting" : "Connecting"];
  if (connection.textContent !== state) Object.assign(connection, { textContent: state, className: `badge ${feed.connected ? "good" : "fallback"}` });
  byId("chain").textContent = feed.status?.chain_id ?? "";
  const [walletLink, holder] = [byId("wallet"), wallet.key ? wallet.key.name || "Wallet" : "Add to Keplr"];
  if (walletLink.textContent !== holder) walletLink.textContent = holder;
  if (!document.hidden) page?.refresh?.();
}

byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = `#/search/${encodeURIComponent(/** @type {HTMLInputElement} */ (byId("term")).value.trim())}`;
});
addEventListener("hashchange", async () => {
  await show();
  byId("page").focus({ preventScroll: true });
  scrollTo(0, 0);
});
setInterval(refresh, REFRESH_MS);
follow();
show();
