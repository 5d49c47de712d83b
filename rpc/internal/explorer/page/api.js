// Calls to the node that serves this page. The types follow rpc/openrpc.json.

/**
 * @typedef {{denom: string, amount: string}} Coin
 * @typedef {{type: string, attributes: {key: string, value: string}[]}} TxEvent
 * @typedef {{name: string, leader: boolean, on_rota: boolean, connected: boolean}} Validator
 * @typedef {{chain_id: string, prefix: string, denom: string, min_gas_price: string,
 *   node: string, height: number, time: string, earliest_height: number,
 *   catching_up: boolean, peer_height: number, in_fallback: boolean, fallbacks: number, pending_txs: number,
 *   validators: Validator[]}} Status
 * @typedef {{height: number, hash: string, parent_hash: string, time: string, stored_at: string, epoch: number, view: number,
 *   round: number, proposer: string, fallback: boolean, state_root: string, tx_count: number, tx_bytes: number}} Block
 * @typedef {{status: "committed", hash: string, height: number, index: number, code: number, codespace: string, log: string,
 *   gas_wanted: number, gas_used: number, events: TxEvent[], memo: string, fee: Coin[],
 *   messages: ({"@type": string} & Record<string, unknown>)[]}} Committed
 * @typedef {Committed | {status: "pending" | "dropped" | "unknown", reason?: string}} Fate
 * @typedef {{hash: string, height: string, tx: string, tx_result: {code: number, gas_used: string, events: TxEvent[]}}} Match
 * @typedef {{address: string, code_id: number, checksum: string, creator: string, admin: string, label: string,
 *   history: {operation: string, code_id: number, height: number, msg: unknown}[]}} Contract
 * @typedef {{
 *   ditto_status: Status,
 *   ditto_block: Block,
 *   ditto_tx: Fate,
 *   ditto_account: {address: string, exists: boolean, sequence: number, balances: Coin[]},
 *   ditto_contract: Contract,
 *   ditto_contract_state: {entries: {key: string, value: string}[], next: string},
 *   ditto_query: {height: number, data: unknown},
 *   header_by_hash: {header: {height: string} | null},
 *   tx_search: {txs: Match[], total_count: string},
 * }} Results
 */

const TIMEOUT_MS = 40_000;

/** Where the RPC is: one level above the page. */
export const rpcUrl = new URL("..", location.href);

const { rawJSON } = /** @type {{rawJSON?: (text: string) => unknown}} */ (JSON);

/**
 * Parses JSON. Where the browser can, integers too large for a double keep their digits.
 * @param {string} text
 * @returns {unknown}
 */
export function parseExactly(text) {
  /** @type {(key: string, value: unknown, context?: {source?: string}) => unknown} */
  const keepDigits = (_, value, context) =>
    typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER && rawJSON && context?.source ? rawJSON(context.source) : value;
  return JSON.parse(text, keepDigits);
}

/**
 * What an error's body says. That of a REST route is JSON.
 * @type {(body: string) => string}
 */
function reason(body) {
  try {
    return JSON.parse(body).message.replaceAll(/rpc error: code = \w+ desc = /g, "");
  } catch {
    return body;
  }
}

/**
 * Fetches JSON, by POST if there is a body.
 * @param {URL | string} url
 * @param {object} [body]
 * @returns {Promise<unknown>}
 */
export async function fetchJson(url, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url, { ...post, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("The node does not answer.");
  });
  const text = await response.text();
  if (!response.ok) throw new Error(reason(text) || response.statusText);
  return parseExactly(text);
}

/**
 * @template {keyof Results} Method
 * @param {Method} method
 * @param {object} [params]
 * @returns {Promise<Results[Method]>}
 */
export async function call(method, params = {}) {
  const reply = /** @type {{result: Results[Method], error?: {data: string}}} */ (await fetchJson(rpcUrl, { jsonrpc: "2.0", id: 1, method, params }));
  if (reply.error) throw new Error(reply.error.data);
  return reply.result;
}
