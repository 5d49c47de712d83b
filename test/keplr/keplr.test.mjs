// Runs Keplr's own packages against a development chain. CW20 names a token's .wasm file to use in place of ours.
import { deepEqual, equal, match, ok, rejects } from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { checkChainFeatures, checkRestConnectivity, checkRPCConnectivity, validateBasicChainInfoType } from "@keplr-wallet/chain-validator";
import { MemoryKVStore } from "@keplr-wallet/common";
import { BaseAccount, TendermintTxTracer } from "@keplr-wallet/cosmos";
import { AccountStore, ChainStore, CosmosAccount, CosmosQueries, CosmwasmAccount, CosmwasmQueries, QueriesStore } from "@keplr-wallet/stores";
import { autorun } from "mobx";
import WebSocket from "ws";
import { feeFor } from "../../rpc/internal/explorer/page/amounts.js";
import { chainInfo } from "../../rpc/internal/explorer/page/chaininfo.js";
import { commands, dittod, scratchDir, startChain } from "../devchain.mjs";
import { addressOf, background } from "./background.mjs";

class ExtensionSocket extends WebSocket {
  constructor(url) {
    super(url, { origin: "chrome-extension://keplr" });
  }
}

function buildToken() {
  const project = join(scratchDir, "token");
  execFileSync(dittod, ["contract", "new", project]);
  for (const file of ["contract.go", "contract_test.go"]) rmSync(join(project, file));
  cpSync(new URL("../../contracts/token", import.meta.url), project, { recursive: true });
  execFileSync(dittod, ["contract", "build", project]);
  return join(project, "token.wasm");
}

const tokenFile = process.env.CW20 ?? buildToken();
const chain = await startChain();
const { send, deploy } = commands(chain.url);
const alice = addressOf(1);
const queue = await deploy("queue", "queue", {});
const token = await deploy(tokenFile, "gold", { name: "Gold", symbol: "GOLD", decimals: 6, initial_balances: [{ address: alice, amount: "50000000" }] });
after(chain.stop);

const get = async (path) => (await fetch(chain.url + path)).json();
const [entry, { assets }] = [await get("/chain.json"), await get("/assetlist.json")];
const info = chainInfo(entry, assets, new URL(chain.url));
const [stake] = info.currencies;
const gold = { type: "cw20", contractAddress: token, coinMinimalDenom: `cw20:${token}:Gold`, coinDenom: "GOLD", coinDecimals: 6 };

const chains = new ChainStore([{ ...info, currencies: [stake, gold] }]);
const queriesStore = new QueriesStore(new MemoryKVStore("test"), chains, {}, CosmosQueries.use(), CosmwasmQueries.use());
const queries = queriesStore.get(info.chainId);

async function accountOf(index) {
  const accounts = new AccountStore(new EventTarget(), chains, async () => background(index, info.rest), () => ({ suggestChain: false, autoInit: false }),
    CosmosAccount.use({ queriesStore, wsObject: ExtensionSocket }), CosmwasmAccount.use({ queriesStore }));
  const account = accounts.getAccount(info.chainId);
  await account.init();
  return account;
}

/** Fetches a query anew, which it does only while something observes it. */
async function answered(query, errorStatus) {
  after(autorun(() => query.response));
  await query.waitResponse();
  await query.waitFreshResponse();
  equal(query.error?.status, errorStatus, query.error?.message);
  return query;
}
const balance = async (address, currency) => (await answered(queries.queryBalances.getQueryBech32Address(address).getBalance(currency))).balance.toCoin().amount;

/** Simulates and sends as Keplr's pages do, and returns what the tracer reports. */
async function commit(tx, gasFactor = 1.3) {
  const gas = BigInt(Math.floor((await tx.simulate()).gasUsed * gasFactor));
  const amount = feeFor(gas, String(info.feeCurrencies[0].gasPriceStep.low), stake.coinMinimalDenom);
  return new Promise((onFulfill, fail) => tx.send({ gas: String(gas), amount }, "a <memo>", {}, { onFulfill }).catch(fail));
}

test("the validator takes the explorer's ChainInfo, with no field left over", async () => {
  deepEqual(await validateBasicChainInfoType(info, false), info);
  const unit = (base, exponent) => ({ base, display: "big", symbol: "BIG", denom_units: [{ denom: base, exponent: 0 }, { denom: "big", exponent }] });
  const odd = chainInfo({ ...entry, chain_id: "c".repeat(50), pretty_name: "c".repeat(50) }, [unit("ustake", 6), unit("ytoken", 24)], new URL("https://[::1]:8443/below/?a#b"));
  await validateBasicChainInfoType(odd, false);
  deepEqual([odd.rpc, odd.feeCurrencies[0].coinDecimals, odd.currencies[1]], ["https://[::1]:8443/below", 6, { coinDenom: "ytoken", coinMinimalDenom: "ytoken", coinDecimals: 0 }]);
});

test("the checks of connectivity pass for this chain alone, and find the features that it has", async (t) => {
  t.mock.method(console, "log", () => {}); // it reports each module that the chain lacks
  await checkRPCConnectivity(info.chainId, info.rpc, (url) => new ExtensionSocket(url));
  await checkRestConnectivity(info.chainId, info.rest);
  await rejects(checkRestConnectivity("another-1", info.rest), /different chain id/);
  deepEqual(await checkChainFeatures({ ...info, features: ["cosmwasm"] }), ["wasmd_0.24+", "query:/cosmos/bank/v1beta1/spendable_balances"]);
});

test("status, accounts and balances are read, also of an address that has nothing", async () => {
  equal((await answered(queries.cosmos.queryRPCStatus)).network, info.chainId);
  const { sequence, balances } = (await get(`/ditto_account?address=${addressOf(0)}`)).result;
  const { amount } = balances.find(({ denom }) => denom === stake.coinMinimalDenom);
  equal((await answered(queries.cosmos.queryAccount.getQueryBech32Address(addressOf(0)))).sequence, String(sequence));
  equal(await balance(addressOf(0), stake), amount);
  const spendable = await answered(queries.cosmos.querySpendableBalances.getQueryBech32Address(addressOf(0)));
  equal(spendable.balances.find(({ currency }) => currency.coinMinimalDenom === stake.coinMinimalDenom).toCoin().amount, amount);
  equal((await answered(queries.cosmos.queryAccount.getQueryBech32Address(addressOf(500)), 404)).sequence, "0");
  equal((await BaseAccount.fetchFromRest(info.rest, addressOf(500), true)).getSequence().toString(), "0");
  equal(await balance(addressOf(500), stake), "0");
});

test("coins go to a newcomer in amino JSON, and on from there in direct mode", async () => {
  equal((await commit((await accountOf(1)).makeSendTokenTx("123456789", stake, addressOf(501)))).code ?? 0, 0);
  equal(await balance(addressOf(501), stake), "123456789");
  const newcomer = await accountOf(501);
  const { protoMsgs } = await newcomer.makeSendTokenTx("12", stake, addressOf(502)).msgs();
  equal((await commit(newcomer.cosmos.makeTx("send", { protoMsgs }))).code ?? 0, 0);
  equal(await balance(addressOf(502), stake), "12");
});

test("a contract is called with funds, and a call that fails is reported", async () => {
  const { cosmwasm } = await accountOf(1);
  const call = (msg) => cosmwasm.makeExecuteContractTx("executeWasm", queue, msg, [{ denom: stake.coinMinimalDenom, amount: "40" }]);
  ok((await commit(call({ enqueue: { value: 4 } }))).events.some(({ type }) => type === "execute"));
  await rejects(call({ nonsense: {} }).simulate(), (error) => /unknown variant/.test(error.response.data.message));
  match((await commit(call({ enqueue: { value: 5 } }), 0.9)).log, /out of gas/);
  equal(await balance(queue, stake), "40");
});

test("a cw20 token is looked up, shown and sent", async () => {
  const { tokenInfo } = await answered(queries.cosmwasm.querycw20ContractInfo.getQueryContract(token));
  deepEqual(tokenInfo, { name: "Gold", symbol: "GOLD", decimals: 6, total_supply: "50000000" });
  await commit((await accountOf(1)).makeSendTokenTx("1.5", gold, addressOf(503)));
  deepEqual([await balance(alice, gold), await balance(addressOf(503), gold)], ["48500000", "1500000"]);
});

test("the tracer follows blocks, and finds a transaction by its events or its hash", async (t) => {
  const tracer = new TendermintTxTracer(info.rpc, "/websocket", { wsObject: ExtensionSocket });
  t.after(() => tracer.close());
  const events = { "transfer.recipient": addressOf(504) };
  const heard = tracer.subscribeTx(events);
  const { block } = await new Promise((resolve) => tracer.subscribeBlock(resolve));
  equal(block.header.chain_id, info.chainId);
  const { txhash, gas_used } = await send("bank", "send", "dev0", addressOf(504), "1ustake");
  equal((await heard).gas_used, String(gas_used));
  equal((await tracer.traceTx(events)).txs[0].hash, txhash);
  equal((await tracer.traceTx(Buffer.from(txhash, "hex"))).gas_used, String(gas_used));
});
