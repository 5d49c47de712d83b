// Writes transactions in protobuf, in the one canonical form that the chain takes with an amino signature.

/**
 * @import {Coin} from "./api.js"
 * @typedef {{typeUrl: string, bytes: Uint8Array, amino: {type: string, value: object}}} Message
 * @typedef {{amount: Coin[], gas: string, payer?: string, granter?: string}} Fee
 * @typedef {bigint | string | Uint8Array} Value
 */

export const SIGN_MODE = { direct: 1n, amino: 127n };

/** @type {(bytes: Uint8Array) => string} */
export const toBase64 = (bytes) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));

/** @type {(text: string) => Uint8Array} */
export const fromBase64 = (text) => Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0));

/** @type {(n: bigint) => number[]} */
const varint = (n) => (n < 128n ? [Number(n)] : [Number(n & 127n) | 128, ...varint(n >> 7n)]);

/** @type {(number: number, value: Value) => number[]} */
function field(number, value) {
  if (value === 0n || value === "") return [];
  if (typeof value === "bigint") return [number << 3, ...varint(value)];
  const bytes = typeof value === "string" ? new TextEncoder().encode(value) : value;
  return [(number << 3) | 2, ...varint(BigInt(bytes.length)), ...bytes];
}

/**
 * A message, from its fields by their numbers, which are below 16.
 * @type {(fields: Record<number, Value | Value[]>) => Uint8Array}
 */
const proto = (fields) => Uint8Array.from(Object.entries(fields).flatMap(([number, values]) => [values].flat().flatMap((value) => field(Number(number), value))));

/** @type {(coin: Coin) => Uint8Array} */
const coin = ({ denom, amount }) => proto({ 1: denom, 2: amount });

/** @type {(from: string, to: string, amount: Coin[]) => Message} */
export const sendMessage = (from, to, amount) => ({
  typeUrl: "/cosmos.bank.v1beta1.MsgSend",
  bytes: proto({ 1: from, 2: to, 3: amount.map(coin) }),
  amino: { type: "cosmos-sdk/MsgSend", value: { from_address: from, to_address: to, amount } },
});

/** @type {(sender: string, contract: string, json: string, funds: Coin[]) => Message} */
export const executeMessage = (sender, contract, json, funds) => ({
  typeUrl: "/cosmwasm.wasm.v1.MsgExecuteContract",
  bytes: proto({ 1: sender, 2: contract, 3: json, 5: funds.map(coin) }),
  amino: { type: "wasm/MsgExecuteContract", value: { sender, contract, msg: JSON.parse(json), funds } },
});

/** @type {(message: Message, memo: string, timeoutHeight?: string) => Uint8Array} */
export const txBody = ({ typeUrl, bytes }, memo, timeoutHeight = "0") => proto({ 1: proto({ 1: typeUrl, 2: bytes }), 2: memo, 3: BigInt(timeoutHeight) });

/** @type {(pubKey: Uint8Array, mode: bigint, sequence: string, fee: Fee) => Uint8Array} */
export function authInfo(pubKey, mode, sequence, { amount, gas, payer = "", granter = "" }) {
  const key = proto({ 1: "/cosmos.crypto.secp256k1.PubKey", 2: proto({ 1: pubKey }) });
  return proto({
    1: proto({ 1: key, 2: proto({ 1: proto({ 1: mode }) }), 3: BigInt(sequence) }),
    2: proto({ 1: amount.map(coin), 2: BigInt(gas), 3: payer, 4: granter }),
  });
}

/** @type {(body: Uint8Array, auth?: Uint8Array, signature?: Uint8Array) => Uint8Array} */
export const txRaw = (body, auth, signature) => proto({ 1: body, 2: auth ?? [], 3: signature ?? [] });
