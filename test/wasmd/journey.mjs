// What a user does with wasmd's own CLI.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { wasmDir } from "../devchain.mjs";
import { CHAIN_ID, wasmd, work } from "./chains.mjs";
import { parsed } from "./shape.mjs";

/** @typedef {import("./chains.mjs").Chain} Chain */
/** @typedef {{alice: string, bob: string, contract: string, checksum: string, hash: string, failed: string, height: string}} Facts */
/** @typedef {(name: string, answer: unknown) => void} Note */

const TX_FLAGS = `--keyring-backend test --chain-id ${CHAIN_ID} --gas-prices 0.025ustake -y -o json`.split(" ");

/** @type {(chain: Chain) => string[]} */
export const byRPC = (chain) => ["--node", chain.rpc];
/** @type {(chain: Chain) => string[]} */
export const byGRPC = (chain) => [...byRPC(chain), "--grpc-addr", chain.grpc, "--grpc-insecure"];

/** @type {(chain: Chain, hash: string) => Promise<any>} */
async function resultOf(chain, hash) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(100)) {
    const reply = await fetch(`${chain.rest}/cosmos/tx/v1beta1/txs/${hash}`);
    if (reply.ok) return (await reply.json()).tx_response;
  }
  throw new Error(`${chain.name} has not run ${hash}`);
}

/**
 * Sends a transaction of each kind, and throws if one does not end as it should.
 * @param {Chain} chain
 * @param {string[]} accounts
 * @param {Note} note
 * @returns {Promise<Facts>}
 */
export async function transact(chain, [alice, bob], note) {
  const AUTO = chain.name === "wasmd" ? "--gas auto --gas-adjustment 2" : "--gas auto"; // wasmd's simulation falls short
  const send = async (name, line, code = 0) => {
    const { ok, out, err } = await wasmd(["tx", ...line.split(" "), ...TX_FLAGS, ...byRPC(chain)]);
    if (!ok || parsed(out).code !== 0) throw new Error(`${chain.name} refused tx ${line}: ${out}${err.slice(-600)}`);
    const result = await resultOf(chain, parsed(out).txhash);
    if (result.code !== code) throw new Error(`tx ${line} on ${chain.name}: ${result.raw_log}`);
    const events = result.events.map((e) => `${e.type}(${e.attributes.map((a) => a.key)})`);
    note(`tx ${name}`, { printed: parsed(out), result, events: Object.fromEntries(events.map((e) => [e, true])), data: { exact: result.data } });
    return result;
  };
  const attribute = (result, type, key) => result.events.find((e) => e.type === type).attributes.find((a) => a.key === key).value;
  const exec = async (name, line) => {
    const file = join(work, `${chain.name}.json`);
    writeFileSync(file, (await wasmd(["tx", ...line.split(" "), "--generate-only", ...TX_FLAGS])).out);
    await send(name, `authz exec ${file} --from dev1 ${AUTO}`);
  };

  await send("send", `bank send dev0 ${bob} 5ustake ${AUTO} --note hello`);
  await send("send in amino", `bank send dev0 ${bob} 5ustake --sign-mode amino-json`);
  await send("multi-send", `bank multi-send dev0 ${bob} ${alice} 5ustake ${AUTO}`);
  const failed = await send("send too much", `bank send dev0 ${bob} 9000000000000000ustake`, 5);
  const stored = await send("store", `wasm store ${join(wasmDir(), "queue.wasm")} --from dev0 ${AUTO}`);
  const created = await send("instantiate", `wasm instantiate 1 {} --label one --admin ${alice} --amount 7ustake --from dev0 ${AUTO}`);
  const contract = attribute(created, "instantiate", "_contract_address");
  await send("instantiate2", `wasm instantiate2 1 {} 0a0b --label two --no-admin --from dev0 ${AUTO}`);
  await send("migrate", `wasm migrate ${contract} 1 {} --from dev0 ${AUTO}`);
  const enqueue = `wasm execute ${contract} {"enqueue":{"value":3}}`;
  const { txhash: hash, height } = await send("execute", `${enqueue} --from dev0 ${AUTO}`);
  await send("execute in amino", `${enqueue} --amount 1ustake --sign-mode amino-json --timeout-height 999999 --from dev0 ${AUTO}`);
  await send("permission", `wasm update-instantiate-config 1 --instantiate-anyof-addresses ${bob} --from dev0 ${AUTO}`);
  await send("label", `wasm set-contract-label ${contract} first --from dev0 ${AUTO}`);
  await send("admin", `wasm set-contract-admin ${contract} ${bob} --from dev0 ${AUTO}`);
  await send("no admin", `wasm clear-contract-admin ${contract} --from dev1 -b async ${AUTO}`);

  await send("grant generic in amino", `authz grant ${bob} generic --sign-mode amino-json --msg-type /cosmos.bank.v1beta1.MsgMultiSend --from dev0 ${AUTO}`);
  await send("revoke", `authz revoke ${bob} /cosmos.bank.v1beta1.MsgMultiSend --from dev0 ${AUTO}`);
  await send("grant send", `authz grant ${bob} send --spend-limit 100ustake --expiration 4102444800 --from dev0 ${AUTO}`);
  await exec("exec send", `bank send ${alice} ${bob} 9ustake`);
  await send("grant execute", `wasm grant contract ${bob} execution ${contract} --max-calls 5 --no-token-transfer --allow-all-messages --expiration 4102444800 --from dev0 ${AUTO}`);
  await exec("exec execute", `${enqueue} --from ${alice}`);

  await send("allow in amino", `feegrant grant dev0 ${bob} --sign-mode amino-json --spend-limit 900000ustake ${AUTO}`);
  await send("disallow", `feegrant revoke dev0 ${bob} ${AUTO}`);
  await send("allow by period", `feegrant grant dev0 ${bob} --period 3600 --period-limit 900000ustake --allowed-messages /cosmos.bank.v1beta1.MsgSend ${AUTO}`);
  await send("send on an allowance", `bank send dev1 ${alice} 1ustake --fee-granter ${alice} ${AUTO}`);
  return { alice, bob, contract, hash, height, failed: failed.txhash, checksum: attribute(stored, "store_code", "code_checksum") };
}

/**
 * Lists each command with the name under which its answers are compared.
 * @param {Facts} facts
 * @param {string} blockHash
 * @returns {[string, string[]][]}
 */
export function queries(facts, blockHash) {
  const values = { ...facts, blockHash, file: join(work, "code.wasm") };
  const lines = `
    auth account $alice | auth account-info $alice | auth accounts | auth accounts --page-limit 1 --page-offset 1 --page-count-total
    auth address-by-acc-num 0 | auth address-bytes-to-string 0102030405060708090a0b0c0d0e0f1011121314 | auth address-string-to-bytes $alice
    auth bech32-prefix | auth module-account fee_collector | auth module-accounts | auth params
    bank balance $alice ustake | bank balances $alice | bank balances $alice --height $height | bank denom-metadata ustake
    bank denom-metadata-by-query-string --denom ustake | bank denom-owners ustake | bank denom-owners-by-query --denom ustake | bank denoms-metadata
    bank params | bank send-enabled | bank spendable-balance $alice ustake | bank spendable-balances $alice | bank total-supply | bank total-supply-of ustake
    authz grants $alice $bob | authz grants $alice $bob /cosmos.bank.v1beta1.MsgSend | authz grants-by-grantee $bob | authz grants-by-granter $alice
    feegrant grant $alice $bob | feegrant grants-by-grantee $bob | feegrant grants-by-granter $alice | consensus params
    wasm code 1 $file | wasm code-info 1 | wasm contract $contract | wasm contract-history $contract
    wasm contract-state all $contract | wasm contract-state raw $contract 00000000 | wasm contract-state smart $contract {"count":{}}
    wasm list-code | wasm list-contract-by-code 1 | wasm list-contracts-by-creator $alice | wasm params | wasm pinned
    tx $hash | tx $failed | tx --type acc_seq $alice/0 | txs --query message.sender='$alice' --limit 2 --page 2 | wait-tx $hash
    block --type height $height | block --type hash $blockHash | blocks --query block.height=$height | block-results $height`;
  const filled = (line) => line.replace(/\$(\w+)/g, (_, name) => values[name]).split(" ");
  return [...lines.trim().split(/\s*[|\n]\s*/).map((line) => [`query ${line}`, ["query", ...filled(line)]]), ["status", ["status"]]];
}

/** @type {(args: string[], flags: string[]) => Promise<{ok: boolean, printed?: unknown, error?: string}>} */
export async function ask(args, flags) {
  const { ok, out, err } = await wasmd([...args, ...flags, "-o", "json"]);
  return ok ? { ok, printed: parsed(out) } : { ok, error: err.trim().split("\n").at(-1) };
}
