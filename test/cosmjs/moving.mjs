// Moves a wasmd chain on which dapps.mjs has run to Ditto, compares the two, and goes on from there.
//
//   node moving.mjs --wasmd PATH --dir DIR [--port 31300] [--keep DIR]
//
// It takes ten loopback ports from the given one on. --keep leaves the exports in a folder.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { SigningCosmWasmClient } from "@cosmjs/cosmwasm";
import { DirectSecp256k1HdWallet, coin, coins, makeCosmoshubPath } from "@cosmjs/proto-signing";
import { GasPrice, calculateFee } from "@cosmjs/stargate";
import { TxRaw } from "cosmjs-types/cosmos/tx/v1beta1/tx";
import { dittod } from "../devchain.mjs";

const text = { type: "string" };
const { values: args } = parseArgs({ options: { wasmd: text, dir: text, keep: text, port: { ...text, default: "31300" } } });
if (!args.wasmd || !args.dir) {
  console.error("usage: node moving.mjs --wasmd PATH --dir DIR [--port PORT] [--keep DIR]");
  process.exit(2);
}
const { equal, deepEqual, ok } = assert;
const at = (offset) => `127.0.0.1:${Number(args.port) + offset}`;
const [RPC, REST] = [`http://${at(0)}`, `http://${at(1)}`]; // of whichever chain runs
const work = mkdtempSync(join(tmpdir(), "ditto-moving-"));
const env = { ...process.env, HOME: work, DITTO_RPC_QUERY_TIMEOUT: "2m" };
let running;
process.on("exit", () => {
  running?.kill("SIGKILL");
  rmSync(work, { recursive: true, force: true, maxRetries: 5 });
});

/** @type {(program: string, words: string, input?: string) => string} */
const run = (program, words, input) => execFileSync(program, words.split(" "), { cwd: work, env, input, encoding: "utf8", maxBuffer: 1 << 30, stdio: "pipe" });
const wasmd = (words, input) => run(args.wasmd, words, input);
const read = (file) => readFileSync(join(work, file), "utf8");
const step = (what) => console.log(`ok   ${what}`);

/** Returns the body of a REST answer, or undefined for a refusal. */
async function get(path) {
  const response = await fetch(REST + path).catch(() => fetch(REST + path)); // the node may have closed an idle connection
  // wasmd pads a time's fraction to 3, 6 or 9 digits, and Ditto does not.
  return response.ok ? JSON.parse((await response.text()).replace(/(T\d\d:\d\d:\d\d\.\d*[1-9])0+Z"/g, '$1Z"')) : undefined;
}
/** Joins the pages of a list. */
async function list(path, member) {
  const all = [];
  for (let key = ""; key !== null; ) {
    const page = await get(`${path}?pagination.key=${encodeURIComponent(key)}`);
    all.push(...page[member]);
    key = page.pagination?.next_key ?? null;
  }
  return all;
}
async function until(what, done) {
  for (const deadline = Date.now() + 180_000; !(await done().catch(() => false)); await sleep(200)) {
    ok(Date.now() < deadline && running.exitCode === null, `waited in vain for ${what}`);
  }
}
async function start(program, words) {
  running = spawn(program, words.split(" "), { cwd: work, env, stdio: ["ignore", "ignore", "inherit"] });
  await until(`a block from ${program}`, async () => (await get("/cosmos/base/tendermint/v1beta1/blocks/latest")).block && get("/cosmos/bank/v1beta1/supply"));
}
async function stop() {
  running.kill();
  await once(running, "exit");
}

/** Founds a wasmd chain with one validator. fill adds to its genesis. */
async function startWasmd(home, fill) {
  const w = (words, input) => wasmd(`${words} --home ${home}`, input);
  w("init node --chain-id old-1 --default-denom ustake");
  fill(w, join(home, "config", "genesis.json"));
  w("keys add validator --keyring-backend test");
  w("genesis add-genesis-account validator 2000000000000ustake --keyring-backend test");
  w("genesis gentx validator 1000000000000ustake --chain-id old-1 --ip 127.0.0.1 --keyring-backend test");
  w("genesis collect-gentxs");
  for (const [file, section, key, value] of [
    ["config", "rpc", "laddr", `tcp://${at(0)}`], ["config", "rpc", "pprof_laddr", ""], ["config", "p2p", "laddr", `tcp://${at(2)}`],
    ["config", "p2p", "pex", false], ["config", "consensus", "timeout_commit", "200ms"],
    ["app", "grpc", "address", at(3)], ["app", "api", "address", `tcp://${at(1)}`], ["app", "api", "enable", true],
  ]) {
    const [path, line] = [join(home, "config", `${file}.toml`), new RegExp(`(^\\[${section}\\]$[^]*?^${key} = ).*`, "m")];
    assert.match(read(path), line);
    writeFileSync(join(work, path), read(path).replace(line, `$1${JSON.stringify(value)}`));
  }
  await start(args.wasmd, `start --home ${home} --log_level error --minimum-gas-prices 0.025ustake`);
}

// The old chain

const MNEMONIC = "test ".repeat(11) + "junk";
const gasPrice = GasPrice.fromString("0.025ustake");
const wallet = await DirectSecp256k1HdWallet.fromMnemonic(MNEMONIC, { prefix: "wasm", hdPaths: [0, 20, 21, 22, 23].map(makeCosmoshubPath) });
const [alice, bob, carol, vested, heir] = (await wallet.getAccounts()).map((account) => account.address);
const connect = () => SigningCosmWasmClient.connectWithSigner(RPC, wallet, { gasPrice, broadcastPollIntervalMs: 50, broadcastTimeoutMs: 90_000 });
const stake = (amount) => coins(amount, "ustake");

await startWasmd("old", (w) => {
  w(`genesis add-genesis-account ${alice} 1000000000000000ustake,77uatom`);
  w(`genesis add-genesis-account ${vested} 5000000ustake --vesting-amount 4000000ustake --vesting-end-time 4102444800`);
  for (const [name, index] of [["alice", 0], ["bob", 20]]) w(`keys add ${name} --recover --index ${index} --keyring-backend test`, `${MNEMONIC}\n`);
  w("keys add both --multisig alice,bob --multisig-threshold 2 --keyring-backend test");
});
execFileSync(process.execPath, [fileURLToPath(new URL("dapps.mjs", import.meta.url)), "--rpc", RPC, "--dir", args.dir], { stdio: "inherit" });

const OLD = `--home old --keyring-backend test --chain-id old-1 --node ${RPC}`;
async function transact(words) {
  const { code, raw_log, txhash } = JSON.parse(wasmd(`tx ${words} ${OLD} --gas 900000 --fees 22500ustake --yes --output json`));
  equal(code, 0, raw_log);
  await until(words, () => get(`/cosmos/tx/v1beta1/txs/${txhash}`));
  const { tx_response } = await get(`/cosmos/tx/v1beta1/txs/${txhash}`);
  equal(tx_response.code, 0, tx_response.raw_log);
}
const contracts = [];
for (const { code_id } of await list("/cosmwasm/wasm/v1/code", "code_infos")) contracts.push(...(await list(`/cosmwasm/wasm/v1/code/${code_id}/contracts`, "contracts")));
const smart = async (contract, msg) => (await get(`/cosmwasm/wasm/v1/contract/${contract}/smart/${encodeURIComponent(btoa(JSON.stringify(msg)))}`))?.data;
async function find(msg, fits) {
  for (const contract of contracts) if (fits(await smart(contract, msg))) return contract;
  assert.fail(`no contract fits ${JSON.stringify(msg)}`);
}
const pair = await find({ pool: {} }, (pool) => Number(pool?.total_share) > 1e6 && pool.assets[0].info.native_token);
const proposals = await find({ proposal_count: {} }, (count) => count === 2);
const desk = (await smart(proposals, { proposal_creation_policy: {} })).module.addr;

const [{ operator_address: operator }] = await list("/cosmos/staking/v1beta1/validators", "validators");
const both = wasmd("keys show both --address --home old --keyring-backend test").trim();
writeFileSync(join(work, "proposal.json"), JSON.stringify({ messages: [], metadata: "m", deposit: "7000000ustake", title: "t", summary: "s" }));
for (const words of [
  `staking delegate ${operator} 300000000000ustake --from alice`,
  `staking delegate ${operator} 50000000ustake --from bob`,
  `distribution set-withdraw-addr ${carol} --from bob`,
  `staking unbond ${operator} 100000000000ustake --from alice`,
  "gov submit-proposal proposal.json --from alice",
  `authz grant ${bob} send --spend-limit 500ustake --expiration 4102444800 --from alice`,
  `authz grant ${bob} generic --msg-type /cosmwasm.wasm.v1.MsgMigrateContract --from alice`,
  `authz grant ${bob} delegate --allowed-validators ${operator} --from alice`,
  `wasm grant contract ${bob} execution ${pair} --allow-msg-keys swap --max-calls 3 --no-token-transfer --expiration 4102444800 --from alice`,
  `feegrant grant alice ${vested} --spend-limit 900000ustake --period 3600 --period-limit 50000ustake`,
  `bank send alice ${both} 1000000ustake`,
]) await transact(words);
writeFileSync(join(work, "unsigned.json"), wasmd(`tx bank send ${both} ${carol} 5ustake --generate-only --fees 5000ustake ${OLD}`));
for (const name of ["alice", "bob"]) wasmd(`tx sign unsigned.json --from ${name} --multisig both --sign-mode amino-json --output-document ${name}.json ${OLD}`);
wasmd(`tx multisign unsigned.json both alice.json bob.json --output-document signed.json ${OLD}`);
await transact("broadcast signed.json");

let client = await connect();
const payment = { bank: { send: { to_address: carol, amount: stake(25) } } };
await client.execute(bob, desk, { propose: { msg: { propose: { title: "t", description: "d", msgs: [payment] } } } }, "auto", "", stake(100));
const { height: lastUsed } = await client.execute(bob, proposals, { vote: { proposal_id: 3, vote: "yes" } }, "auto");
equal((await client.getAccount(alice)).accountNumber.toString(), "0"); // as on Ditto, so only the chain id tells the two apart
const send = { typeUrl: "/cosmos.bank.v1beta1.MsgSend", value: { fromAddress: alice, toAddress: bob, amount: stake(1) } };
const neverSent = TxRaw.encode(await client.sign(alice, [send], calculateFee(200_000, gasPrice), "")).finish();

const QUERIES = [
  ...["config", "pool", "pair", "pairs", "token_info", "all_accounts", "minter", "dump_state", "list_proposals", "info", "list_members", "all_tokens", "contract_info"]
    .map((name) => ({ [name]: {} })),
  { total_power_at_height: { height: lastUsed } },
  { voting_power_at_height: { address: bob, height: lastUsed } },
  { voting_power_at_height: { address: bob, height: 2 } },
  { list_votes: { proposal_id: 1 } },
];
/** Everything that clients can ask about codes, contracts and grants, by name. */
async function observe() {
  const seen = new Map([["codes", await list("/cosmwasm/wasm/v1/code", "code_infos")], ["params", await get("/cosmwasm/wasm/v1/codes/params")]]);
  for (const { code_id } of seen.get("codes")) seen.set(`contracts of ${code_id}`, await list(`/cosmwasm/wasm/v1/code/${code_id}/contracts`, "contracts"));
  seen.set("contracts of alice", await list(`/cosmwasm/wasm/v1/contracts/creator/${alice}`, "contract_addresses"));
  seen.set("grants", (await list(`/cosmos/authz/v1beta1/grants/granter/${alice}`, "grants")).filter((g) => !g.authorization["@type"].includes("staking")));
  seen.set("allowances", await list(`/cosmos/feegrant/v1beta1/allowances/${vested}`, "allowances"));
  for (const contract of contracts) {
    const path = `/cosmwasm/wasm/v1/contract/${contract}`;
    const { code_id, creator, admin, label, created } = (await get(path)).contract_info;
    seen.set(`info of ${contract}`, { code_id, creator, admin, label, created });
    seen.set(`history of ${contract}`, await list(`${path}/history`, "entries"));
    seen.set(`storage of ${contract}`, await list(`${path}/state`, "models"));
    for (const msg of QUERIES) seen.set(`query ${JSON.stringify(msg)} of ${contract}`, await smart(contract, msg));
  }
  return seen;
}
const before = await observe();
async function compare() {
  for (const [name, value] of await observe()) deepEqual(value, before.get(name), name);
  const named = (start) => [...before].filter(([name, value]) => name.startsWith(start) && value !== undefined);
  return `${contracts.length} contracts, ${named("storage").flatMap(([, models]) => models).length} entries of storage and ${named("query").length} answers are equal`;
}
await stop();
wasmd("export --home old --output-document old.json");
// For height zero, wasmd itself withdraws every reward and commission, which says what the import must pay.
wasmd("export --home old --for-zero-height --output-document withdrawn.json");
if (args.keep) for (const file of ["old.json", "withdrawn.json"]) copyFileSync(join(work, file), join(args.keep, file));
const [old, withdrawn] = [JSON.parse(read("old.json")), JSON.parse(read("withdrawn.json"))];

// The new chain

const found = (home, id, file) => run(dittod, `init node --home ${home} --chain-id ${id} --authority ${heir} --address ${at(2)} --from-export ${file}`);
assert.throws(() => found("new", "old-1", "old.json"), /could run again/);
assert.throws(() => found("new", "new-1", "withdrawn.json"), /--for-zero-height/);
console.log(found("new", "new-1", "old.json"));
await start(dittod, `start --home new --rpc.listen ${at(0)} --api.listen ${at(1)} --p2p.listen ${at(2)} --log-level error`);
step(`on Ditto, ${await compare()}`);

const { auth, bank, staking, gov } = withdrawn.app_state;
const expected = new Map(bank.balances.map(({ address, coins }) => [address, new Map(coins.map((c) => [c.denom, BigInt(c.amount)]))]));
function move(from, to, amount, denom = "ustake") {
  for (const [address, change] of [[from, -BigInt(amount)], [to, BigInt(amount)]]) {
    if (!expected.has(address)) expected.set(address, new Map());
    expected.get(address).set(denom, (expected.get(address).get(denom) ?? 0n) + change);
  }
}
const modules = new Map(auth.accounts.filter((a) => a.name).map((a) => [a.name, a.base_account.address]));
for (const { delegator_address, shares } of staking.delegations) move(modules.get("bonded_tokens_pool"), delegator_address, shares.split(".")[0]); // nobody was slashed
for (const { delegator_address, entries } of staking.unbonding_delegations) move(modules.get("not_bonded_tokens_pool"), delegator_address, entries[0].balance);
for (const { depositor, amount } of gov.deposits) move(modules.get("gov"), depositor, amount[0].amount);
for (const [name, address] of modules) if (name !== "fee_collector") for (const [denom, amount] of [...(expected.get(address) ?? [])]) move(address, heir, amount, denom);
for (const [address, held] of expected) {
  const sorted = [...held].filter(([, amount]) => amount !== 0n).sort().map(([denom, amount]) => coin(String(amount), denom));
  deepEqual(await list(`/cosmos/bank/v1beta1/balances/${address}`, "balances"), sorted, address);
}
deepEqual(await list("/cosmos/bank/v1beta1/supply", "supply"), old.app_state.bank.supply);
for (const account of auth.accounts.filter((a) => !a.name)) {
  const { address, pub_key, sequence } = account.base_vesting_account?.base_account ?? account;
  deepEqual((await get(`/cosmos/auth/v1beta1/account_info/${address}`)).info, { address, pub_key, sequence, account_number: "0" });
}
step(`${expected.size} balances, the supply, and every key and sequence are right`);

client = await connect();
await assert.rejects(client.broadcastTx(neverSent), /signature/);
const offer_asset = { info: { native_token: { denom: "ustake" } }, amount: "1000000" };
const token = (await smart(pair, { pool: {} })).assets[1].info.token.contract_addr;
const holding = async () => BigInt((await smart(token, { balance: { address: vested } })).balance);
const [{ return_amount }, held] = [await smart(pair, { simulation: { offer_asset } }), await holding()];
await client.sendTokens(vested, bob, stake(3_000_000), "auto"); // that was locked
const swapped = await client.execute(vested, pair, { swap: { offer_asset } }, "auto", "", stake(1_000_000));
equal((await holding()) - held, BigInt(return_amount));
ok(swapped.height >= old.initial_height);
equal((await client.getBlock(old.initial_height)).header.chainId, "new-1");
const paid = async () => BigInt((await client.getBalance(carol, "ustake")).amount);
const unpaid = await paid();
await client.execute(alice, proposals, { vote: { proposal_id: 3, vote: "yes" } }, "auto");
await client.execute(bob, proposals, { execute: { proposal_id: 3 } }, "auto");
deepEqual([(await smart(proposals, { proposal: { proposal_id: 3 } })).proposal.status, (await paid()) - unpaid], ["executed", 25n]);
step(`from height ${old.initial_height} on, an old signature is refused, a swap runs, and a vote that began on wasmd passes`);

for (const [name, value] of await observe()) before.set(name, value);
await stop();
run(dittod, "export --home new --output-document new.json");
found("newer", "new-2", "new.json");
ok(run(dittod, "export --home newer") === read("new.json"), "the second export differs");
step("export, import and export again gives the same file");

await startWasmd("back", (_, file) => {
  const genesis = JSON.parse(read(file));
  writeFileSync(join(work, file), JSON.stringify({ ...genesis, app_state: { ...genesis.app_state, ...JSON.parse(read("new.json")).app_state } }));
});
step(`on a wasmd that starts from Ditto's sections, ${await compare()}`);
await stop();
