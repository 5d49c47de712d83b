// Asks each method of JSON-RPC, the websocket, REST and gRPC, with good input and with bad.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import keplr from "@keplr-wallet/cosmos";
import { CHAIN_ID, run, wasmd } from "./chains.mjs";
import { parsed } from "./shape.mjs";

/** @typedef {import("./chains.mjs").Chain} Chain */
/** @typedef {import("./journey.mjs").Facts} Facts */
/** @typedef {import("./journey.mjs").Note} Note */

const NOBODY = "wasm1qyqszqgpqyqszqgpqyqszqgpqyqszqgpc0styh";
const NO_HASH = "AB".repeat(32);

const base64 = (text, encoding = "utf8") => Buffer.from(text, encoding).toString("base64");
const hex = (text) => Buffer.from(text, "latin1").toString("hex");

/** @type {(url: string, body?: unknown, headers?: Record<string, string>) => Promise<{status: number, body: any, height?: string}>} */
async function http(url, body, headers) {
  const reply = await fetch(url, body === undefined ? { headers } : { method: "POST", body: JSON.stringify(body), headers });
  return { status: reply.status, body: parsed(await reply.text()), height: reply.headers.get("grpc-metadata-x-cosmos-block-height") ?? undefined };
}

/** @type {(chain: Chain, method: string, params?: unknown) => ReturnType<typeof http>} */
export const call = (chain, method, params) => http(chain.rpc, { jsonrpc: "2.0", id: 1, method, params });

/**
 * Signs sends that can go one after the other.
 * @type {(chain: Chain, facts: Facts, count: number) => Promise<string[]>}
 */
async function signSends(chain, { alice, bob }, count) {
  const { account } = (await http(`${chain.rest}/cosmos/auth/v1beta1/accounts/${alice}`)).body;
  const flags = ["--keyring-backend", "test", "--chain-id", CHAIN_ID];
  const draft = await wasmd(["tx", "bank", "send", alice, bob, "1ustake", "--fees", "5000ustake", "--generate-only", ...flags]);
  const signer = ["--from", "dev0", "--offline", "-a", account.account_number, "-s", account.sequence];
  const signed = await wasmd(["tx", "sign-batch", "-", ...signer, ...flags], draft.out.repeat(count));
  if (!signed.ok) throw new Error(signed.err);
  const encode = async (line) => (await http(`${chain.rest}/cosmos/tx/v1beta1/encode`, { tx: JSON.parse(line) })).body.tx_bytes;
  return Promise.all(signed.out.trim().split("\n").map(encode));
}

/**
 * Has names in camel case and an empty fee.
 * @type {(signed: any, facts: Facts) => object}
 */
function cosmpyDraft({ auth_info, signatures }, { alice, contract }) {
  const [{ public_key, mode_info, sequence }] = auth_info.signer_infos;
  const message = { "@type": "/cosmwasm.wasm.v1.MsgExecuteContract", sender: alice, contract, msg: { enqueue: { value: 1 } } };
  return { body: { messages: [message] }, authInfo: { signerInfos: [{ publicKey: public_key, modeInfo: mode_info, sequence }], fee: {} }, signatures };
}

/**
 * Follows a transaction with Keplr's own code, from before it is sent.
 * @type {(chain: Chain, facts: Facts, tx: string, note: Note) => Promise<void>}
 */
async function probeKeplr(chain, { alice, hash }, tx, note) {
  for (const [name, address] of [["an account", alice], ["a newcomer", NOBODY]]) {
    const account = await keplr.BaseAccount.fetchFromRest(chain.rest, address, true);
    note(`Keplr reads ${name}`, { type: account.getType(), sequence: account.getSequence().toString() });
  }
  const tracer = new keplr.TendermintTxTracer(chain.rpc, "/websocket");
  const late = () => Promise.reject(new Error(`Keplr heard nothing from ${chain.name}`));
  const within = (promise) => Promise.race([promise, sleep(60_000, undefined, { ref: false }).then(late)]);
  const traced = tracer.traceTx(new Uint8Array(createHash("sha256").update(tx, "base64").digest()));
  note("Keplr finds by hash", await within(tracer.traceTx(new Uint8Array(Buffer.from(hash, "hex")))));
  note("Keplr finds by event", await within(tracer.traceTx({ "message.sender": alice })));
  await http(`${chain.rest}/cosmos/tx/v1beta1/txs`, { tx_bytes: tx, mode: "BROADCAST_MODE_SYNC" });
  note("Keplr follows a send", await within(traced));
  tracer.close();
}

/** @type {(chain: Chain, facts: Facts, note: Note) => Promise<void>} */
export async function probeSending(chain, facts, note) {
  const txs = await signSends(chain, facts, 8);
  const socket = new WebSocket(`${chain.rpc.replace("http", "ws")}/websocket`);
  const heard = new Map();
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    const value = message.result?.data?.value;
    const name = `websocket ${message.id}${value ? " event" : ""}`;
    if (!heard.has(name) && value?.block?.data.txs.length !== 0) heard.set(name, message);
  };
  await once(socket, "open");
  const kinds = ["Tx", "NewBlock", "NewBlockHeader", "NewBlockEvents"];
  const requests = [
    ...kinds.map((kind) => [kind, "subscribe", { query: `tm.event='${kind}'` }]),
    ["twice", "subscribe", ["tm.event='Tx'"]],
    ["malformed", "subscribe", { query: "a=" }],
    ["not subscribed", "unsubscribe", { query: "a='b'" }],
    ["health", "health", null],
  ];
  const hear = async (count) => {
    for (const deadline = Date.now() + 30_000; heard.size < count; await sleep(50)) {
      if (Date.now() > deadline) throw new Error(`the websocket of ${chain.name} gave only ${[...heard.keys()]}`);
    }
  };
  for (const [id, method, params] of requests) socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
  await hear(requests.length);

  const service = `${chain.rest}/cosmos/tx/v1beta1`;
  const decoded = await http(`${service}/decode`, { tx_bytes: txs[0] });
  note("POST decode", decoded);
  note("POST simulate", await http(`${service}/simulate`, { tx_bytes: txs[0] }));
  note("POST simulate as JSON", await http(`${service}/simulate`, { tx: decoded.body.tx }));
  note("POST simulate as cosmpy spells it", await http(`${service}/simulate`, { tx: cosmpyDraft(decoded.body.tx, facts) }));
  note("rpc broadcast_tx_commit", await call(chain, "broadcast_tx_commit", { tx: txs[0] }));
  note("rpc broadcast_tx_commit of junk", await call(chain, "broadcast_tx_commit", { tx: "AAEC" }));
  note("rpc check_tx of a used sequence", await call(chain, "check_tx", { tx: txs[0] }));
  note("rpc broadcast_tx_sync", await call(chain, "broadcast_tx_sync", { tx: txs[1] }));
  note("rpc broadcast_tx_sync again", await call(chain, "broadcast_tx_sync", { tx: txs[1] }));
  note("rpc broadcast_tx_sync of junk", await call(chain, "broadcast_tx_sync", { tx: "AAED" }));
  for (const name of ["POST txs", "POST txs again"]) note(name, await http(`${service}/txs`, { tx_bytes: txs[2], mode: "BROADCAST_MODE_SYNC" }));
  note("POST txs without a mode", await http(`${service}/txs`, { tx_bytes: txs[3] }));
  for (const route of ["txs", "simulate", "decode"]) {
    note(`POST ${route} of junk`, await http(`${service}/${route}`, { tx_bytes: "AAEE", mode: 2 }));
    note(`POST ${route} of nothing`, await http(`${service}/${route}`, {}));
  }
  note("grpc BroadcastTx", await grpc(chain, "cosmos.tx.v1beta1.Service/BroadcastTx", { tx_bytes: txs[3], mode: 2 }));
  note("rpc broadcast_tx_commit of the next", await call(chain, "broadcast_tx_commit", { tx: txs[4] }));
  note("grpc Simulate", await grpc(chain, "cosmos.tx.v1beta1.Service/Simulate", { tx_bytes: txs[5] }));
  note("rpc broadcast_tx_async", await call(chain, "broadcast_tx_async", { tx: txs[5] }));
  await hear(requests.length + kinds.length);
  socket.close();
  await probeKeplr(chain, facts, txs[6], note);
  note("rpc check_tx", await call(chain, "check_tx", { tx: txs[7] })); // last, since wasmd counts its sequence as used
  for (const [name, message] of heard) note(name, message);
}

/** @type {(chain: Chain, facts: Facts, blockHash: string, note: Note) => Promise<void>} */
export async function probeRPC(chain, { alice, hash, failed, height }, blockHash, note) {
  const request = (address) => hex(`\x0a${String.fromCharCode(address.length)}${address}`);
  const account = "/cosmos.auth.v1beta1.Query/Account";
  const byHeight = ["block", "block_results", "header", "commit", "validators", "consensus_params"];
  for (const [name, params] of [
    ...["health", "status", "net_info", "abci_info", "genesis", "num_unconfirmed_txs", "no_such_method"].map((name) => [name, {}]),
    ...byHeight.flatMap((name) => [[name, { height }], [`${name} of the future`, { height: "999999" }], [`${name} of 0`, { height: "0" }]]),
    ["block of 1", { height: "1" }],
    ["block_results of 1", { height: "1" }],
    ["block of null", { height: null }],
    ["genesis_chunked", { chunk: "0" }],
    ["unconfirmed_txs", { limit: "1" }],
    ["validators beyond the last page", { page: "9", per_page: "30" }],
    ["blockchain", { minHeight: height, maxHeight: height }],
    ["block_by_hash", { hash: base64(blockHash, "hex") }],
    ["block_by_hash of none", { hash: base64(NO_HASH, "hex") }],
    ["header_by_hash", { hash: blockHash }],
    ["header_by_hash of none", { hash: NO_HASH }],
    ["block_search", { query: `block.height=${height}` }],
    ["block_search for none", { query: "block.height=999999" }],
    ["tx", { hash: base64(hash, "hex"), prove: false }],
    ["tx with a proof", { hash: base64(hash, "hex"), prove: true }],
    ["tx that failed", { hash: base64(failed, "hex") }],
    ["tx of none", { hash: base64(NO_HASH, "hex") }],
    ["tx_search", { query: `tx.height=${height}`, prove: false, page: "1", per_page: "1", order_by: "" }],
    ["tx_search as tendermint-rs spells it", { query: `message.sender = '${alice}' AND tx.height >= ${height}`, prove: true, page: "1", per_page: "1", order_by: "asc" }],
    ["tx_search for none", { query: "a.b='c'" }],
    ["tx_search beyond the last page", { query: `tx.height=${height}`, page: "2" }],
    ["tx_search malformed", { query: "a=" }],
    ["abci_query", { path: account, data: request(alice), height: "0", prove: false }],
    ["abci_query for nobody", { path: account, data: request(NOBODY) }],
    ["abci_query for a bad address", { path: account, data: request("x") }],
    ["abci_query of the future", { path: account, data: request(alice), height: "999999" }],
    ["abci_query of no path", { path: "/nothing", data: "" }],
    ["abci_query of the version", { path: "/app/version", data: "" }],
  ]) {
    note(`rpc ${name}`, await call(chain, name.split(" ")[0], params));
  }
  for (const [name, path] of [["block", `block?height=${height}`], ["tx", `tx?hash=0x${hash}`], ["tx of none", `tx?hash=0x${NO_HASH}`]]) {
    note(`rpc by URL ${name}`, await http(`${chain.rpc}/${path}`));
  }
}

/** The values of requests' fields: good ones, ones that name nothing, and malformed ones. */
function samples({ alice, bob, contract, checksum, hash, height }, route) {
  const address = route.includes("wasm") ? contract : alice;
  const addresses = (address, granter, grantee) => ({ address, address_string: address, granter, grantee, creator: granter, creator_address: granter });
  const common = { query_data: base64(route.toLowerCase().includes("raw") ? "\0\0\0\0" : '{"count":{}}'), code_hash: checksum, salt: "0a0b", path: "/app/version" };
  return {
    "": { ...common, ...addresses(address, alice, bob), code_id: "1", denom: "ustake", name: "fee_collector", hash, height, query: `tx.height=${height}`, address_bytes: base64("a".repeat(20)) },
    " of none": { ...common, ...addresses(NOBODY, NOBODY, NOBODY), code_id: "99", denom: "nothing", name: "nothing", hash: NO_HASH, height: "999999", query: "a.b='c'" },
    " malformed": { ...common, ...addresses("x", "x", "x"), code_id: "0", denom: "1", hash: "x", height: "-1", query: "a=" },
  };
}

/** @type {(chain: Chain, ditto: Chain, facts: Facts, note: Note) => Promise<void>} */
export async function probeREST(chain, ditto, facts, note) {
  const { paths } = (await http(`${ditto.rest}/openapi.json`)).body;
  for (const [route, { get }] of Object.entries(paths).filter(([, operations]) => operations.get)) {
    const urls = new Map();
    for (const [variant, values] of Object.entries(samples(facts, route))) {
      const given = get.parameters.filter((p) => p.in === "query" && p.name in values && !(p.name === "height" && route.endsWith("abci_query")));
      const path = route.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(values[name] ?? "x"));
      const url = `${path}?${new URLSearchParams(given.map((p) => [p.name, values[p.name]]))}`;
      if (!urls.has(url)) urls.set(url, variant);
    }
    const [good] = urls.keys();
    if (get.parameters.some((p) => p.name === "pagination.key")) {
      urls.set(`${good}&pagination.limit=1&pagination.reverse=true`, " by one");
      urls.set(`${good}&pagination.limit=1&pagination.offset=1&pagination.count_total=true`, " by offset");
    }
    for (const [url, variant] of urls) note(`GET ${route}${variant}`, await http(chain.rest + url));
  }
  for (const [name, height] of [["past", facts.height], ["future", "999999"], ["junk", "x"]]) {
    note(`GET at a height of the ${name}`, await http(`${chain.rest}/cosmos/bank/v1beta1/supply`, undefined, { "x-cosmos-block-height": height }));
  }
  note("GET of no route", await http(`${chain.rest}/cosmos/nothing`));
}

const grpcurl = (args) => run(process.env.GRPCURL ?? "grpcurl", ["-plaintext", ...args]);

/** @type {(chain: Chain, method: string, request: object) => Promise<{ok: boolean, code?: string, reply?: unknown, error?: string}>} */
async function grpc(chain, method, request) {
  const { ok, out, err } = await grpcurl(["-allow-unknown-fields", "-emit-defaults", "-d", JSON.stringify(request), chain.grpc, method]);
  return ok ? { ok, reply: parsed(out) } : { ok, code: /Code: (\w+)/.exec(err)?.[1], error: err };
}

/** @type {(chain: Chain, ditto: Chain, facts: Facts, note: Note) => Promise<void>} */
export async function probeGRPC(chain, ditto, facts, note) {
  const listed = await grpcurl([ditto.grpc, "describe"]);
  const methods = listed.out.split(/^(?=\S+ is a service)/m).flatMap((text) => [...text.matchAll(/rpc (\w+)/g)].map((m) => `${text.split(" ")[0]}/${m[1]}`));
  if (!listed.ok || methods.length === 0) throw new Error(`grpcurl found no method: ${listed.err}`);
  const { tx } = (await call(chain, "tx", { hash: base64(facts.hash, "hex") })).body.result;
  for (const method of methods.filter((name) => !/BroadcastTx|Simulate/.test(name))) {
    const { "": good, " of none": none } = samples(facts, method);
    const extra = method.endsWith("TxEncode") ? { tx: { body: { memo: "a" }, auth_info: { fee: { gas_limit: "1" } } } } : { tx_bytes: tx };
    note(`grpc ${method}`, await grpc(chain, method, { ...good, ...extra }));
    if (/\/(Account|ContractInfo|GetTx|Allowance)$/.test(method)) note(`grpc ${method} of none`, await grpc(chain, method, none));
  }
  for (const type of ["application/grpc-web+proto", "application/grpc-web-text"]) {
    const body = type.endsWith("text") ? "AAAAAAA=" : new Uint8Array(5);
    const reply = await fetch(`${chain.rest}/cosmos.auth.v1beta1.Query/Bech32Prefix`, { method: "POST", body, headers: { "content-type": type } });
    const bytes = Buffer.from(await reply.arrayBuffer());
    const frames = type.endsWith("text") ? Buffer.concat(bytes.toString().split(/(?<==)(?!=)/).map((part) => Buffer.from(part, "base64"))) : bytes;
    note(type, { status: reply.status, exact: frames.subarray(0, 12).toString("hex") });
  }
}
