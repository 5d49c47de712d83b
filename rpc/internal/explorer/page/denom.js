// The page of a denom.
import { fetchJson, rpcUrl } from "./api.js";
import { card, el, facts, heading, note } from "./dom.js";
import { count, linked } from "./format.js";

/**
 * @import {Coin} from "./api.js"
 * @import {Child, Page} from "./dom.js"
 * @typedef {{name: string, symbol: string, description: string, display: string, uri: string,
 *   denom_units: {denom: string, exponent: number}[]}} Metadata
 */

const FACTORY = "osmosis/tokenfactory/v1beta1";

/** @type {(path: string) => Promise<unknown>} */
const get = (path) => fetchJson(new URL(path, rpcUrl));

/** @type {(metadata: Metadata) => HTMLElement} */
function metadataCard({ name, symbol, description, display, uri, denom_units }) {
  const units = denom_units.map(({ denom, exponent }) => `${denom}: 10^${exponent}`).join("\n");
  /** @type {[string, Child][]} */
  const entries = [["Name", name], ["Symbol", symbol], ["Description", description], ["Shown in", display], ["Units", units], ["URI", uri]];
  return card("Metadata", facts(entries.filter(([, value]) => value)));
}

/** @type {(denom: string) => Promise<Page>} */
export async function denomPage(denom) {
  const id = encodeURIComponent(denom);
  const [{ amount: supply }, { authority_metadata: { admin } }, { cosmwasm_address: hook }, described] = await Promise.all([
    /** @type {Promise<{amount: Coin}>} */ (get(`cosmos/bank/v1beta1/supply/by_denom?denom=${id}`)),
    /** @type {Promise<{authority_metadata: {admin: string}}>} */ (get(`${FACTORY}/denoms/${id}/authority_metadata`)),
    /** @type {Promise<{cosmwasm_address: string}>} */ (get(`${FACTORY}/denoms/${id}/before_send_hook`)),
    /** @type {Promise<{metadata: Metadata}>} */ (get(`cosmos/bank/v1beta1/denoms_metadata_by_query_string?denom=${id}`)).catch(() => undefined),
  ]);
  if (supply.amount === "0" && !described) throw new Error(`This chain has no coins called “${denom}”.`);
  const creator = /^factory\/([^/]+)\//.exec(denom)?.[1];
  const summary = el("section", "card", facts([
    ["Denom", el("code", "", denom)],
    ["Supply", count(BigInt(supply.amount))],
    ["Creator", linked(creator ?? "The genesis")],
    ["Admin", linked(admin || "Nobody, so no more can be minted")],
    ["Hook", linked(hook || "None")],
  ]));
  if (hook) summary.append(note("The hook is asked before these coins move, and can refuse."));
  const metadata = described ? [metadataCard(described.metadata)] : [];
  if (creator) metadata[0]?.append(note("The admin chooses these, so only the denom tells one coin from another."));
  return { title: "Denom", content: [heading("Denom"), summary, ...metadata] };
}
