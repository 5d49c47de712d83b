// How values are spelled and linked.
import { parseExactly } from "./api.js";
import { badge, el, set } from "./dom.js";

/** @import {Block, Coin} from "./api.js" */
/** @import {Child} from "./dom.js" */

/** JSON of up to this length stays on one line. */
const SHORT_JSON = 60;

/** @type {(n: number | bigint) => string} */
export const count = (n) => n.toLocaleString("en");

/** @type {(n: number, noun: string) => string} */
export const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @type {(ms: number) => string} */
export const duration = (ms) => (ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`);

/** @type {(time: string) => string} */
export const moment = (time) => new Date(time).toISOString().replace("T", " ").replace("Z", " UTC");

/** @type {(coins: Coin[]) => string} */
export const coins = (coins) => coins.map(({ amount, denom }) => `${count(BigInt(amount))} ${denom}`).join("\n") || "None";

/** @type {(value: unknown) => HTMLElement} */
export function json(value) {
  const line = JSON.stringify(value);
  return el("pre", "", line.length <= SHORT_JSON ? line : JSON.stringify(value, null, 2));
}

/**
 * The milliseconds from a block's proposal until this node had executed and stored it. For an empty block
 * that means nothing, since an idle chain takes its time.
 * @type {(block: Block) => number}
 */
export const latency = (block) => Math.max(0, Date.parse(block.stored_at) - Date.parse(block.time));

/** @type {(block: Block) => string} */
export const shownLatency = (block) => (block.tx_count ? duration(latency(block)) : "–");

/** @type {(block: Block) => HTMLElement} */
export const path = (block) => (block.fallback ? badge("Fallback", "fallback") : badge("Fast path", "fast"));

/** @type {(code: number) => HTMLElement} */
export const outcome = (code) => (code === 0 ? badge("Success", "good") : badge("Failed", "bad"));

/** @type {(typeUrl: string) => string} */
export const messageName = (typeUrl) => typeUrl.replace(/^.*\.Msg/, "").replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

/** @type {(kind: string, id: string | number, text: Child) => HTMLAnchorElement} */
export const link = (kind, id, text) => set(el("a", "", text), { href: `#/${kind}/${encodeURIComponent(id)}` });

/** @type {(held: Coin[]) => Child} */
export const linkedCoins = (held) =>
  held.length ? el("span", "", ...held.flatMap(({ amount, denom }, i) => [`${i ? "\n" : ""}${count(BigInt(amount))} `, link("denom", denom, denom)])) : coins(held);

/** @type {(height: number) => HTMLAnchorElement} */
export const blockLink = (height) => link("block", height, count(height));

/**
 * Which page an address has. Those of contracts are longer than those of accounts.
 * @type {(text: string) => "account" | "contract" | undefined}
 */
export function addressKind(text) {
  const data = /^[a-z][a-z0-9]*1([02-9ac-hj-np-z]+)$/.exec(text)?.[1];
  if (data?.length === 38) return "account";
  return data?.length === 58 ? "contract" : undefined;
}

/**
 * Text from the chain, as a link if it is an address or a denom of the token factory.
 * @type {(text: string) => Child}
 */
export function linked(text) {
  const kind = /^factory\/\w+\/[\w/:.-]*$/.test(text) ? "denom" : addressKind(text);
  return kind ? link(kind, text, el("code", "", text)) : text;
}

/**
 * Spells bytes, one in each character of a string, with escapes for all but printable ASCII.
 * @type {(bytes: string) => string}
 */
export const escaped = (bytes) => bytes.replace(/[^ -[\]-~]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);

/**
 * A value from a contract's storage, which is mostly JSON.
 * @type {(base64: string) => HTMLElement}
 */
export function stored(base64) {
  const bytes = atob(base64);
  try {
    return json(parseExactly(new TextDecoder("utf-8", { fatal: true }).decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)))));
  } catch {
    return el("pre", "", escaped(bytes));
  }
}
