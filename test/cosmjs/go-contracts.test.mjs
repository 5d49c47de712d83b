// Uploads and calls Go contracts through unmodified CosmJS, with every fee "auto".
import { deepEqual, equal, rejects } from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { copyFileSync, mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { SigningCosmWasmClient, toBinary } from "@cosmjs/cosmwasm";
import { DirectSecp256k1HdWallet, coins } from "@cosmjs/proto-signing";
import { GasPrice } from "@cosmjs/stargate";
import { dittod, startChain } from "../devchain.mjs";

const chain = await startChain();
const scratch = mkdtempSync(join(tmpdir(), "go-contracts-"));
after(() => (rmSync(scratch, { recursive: true }), chain.stop()));

const wallet = await DirectSecp256k1HdWallet.fromMnemonic("test test test test test test test test test test test junk", { prefix: "wasm" });
const [{ address: alice }] = await wallet.getAccounts();
const client = await SigningCosmWasmClient.connectWithSigner(chain.url, wallet, {
  gasPrice: GasPrice.fromString("0.025ustake"),
  broadcastPollIntervalMs: 100,
});
const execute = (contract, msg, funds) => client.execute(alice, contract, msg, "auto", "", funds);

// Builds a new project, outside the checkout. An example's files may replace the counter's.
function build(name, example) {
  const project = join(scratch, name);
  execFileSync(dittod, ["contract", "new", project]);
  if (example) {
    const source = fileURLToPath(new URL(`../../contracts/${example}`, import.meta.url));
    for (const file of ["contract.go", "contract_test.go"]) rmSync(join(project, file));
    for (const file of readdirSync(source)) copyFileSync(join(source, file), join(project, file));
    execFileSync("go", ["vet", "."], { cwd: project });
  }
  execFileSync(dittod, ["contract", "build", project]);
  return readFileSync(join(project, `${name}.wasm`));
}

async function deploy(t, wasm, msg) {
  const { codeId, checksum, gasUsed } = await client.upload(alice, wasm, "auto");
  equal(checksum, createHash("sha256").update(wasm).digest("hex"));
  t.diagnostic(`uploading ${wasm.length} bytes took ${gasUsed} gas`);
  return (await client.instantiate(alice, codeId, msg, "go", "auto")).contractAddress;
}

test("the counter", async (t) => {
  const counter = await deploy(t, build("counter"), { count: 41 });
  await execute(counter, { increment: {} });
  deepEqual(await client.queryContractSmart(counter, { get_count: {} }), { count: 42 });
  await rejects(execute(counter, { decrement: {} }), /unknown message .*decrement.*; accepted: increment, reset/);
});

test("the token and the exchange", async (t) => {
  const initial_balances = [{ address: alice, amount: "50000" }];
  const token = await deploy(t, build("gold", "token"), { name: "Gold", symbol: "GOLD", decimals: 6, initial_balances });
  const exchange = await deploy(t, build("market", "exchange"), { token, denom: "ustake", fee_bps: 30 });
  await execute(token, { increase_allowance: { spender: exchange, amount: "40000" } });
  await execute(exchange, { deposit: { max_tokens: "40000", min_shares: "10000" } }, coins(10_000, "ustake"));
  await execute(exchange, { buy: { min_out: "3626" } }, coins(1000, "ustake"));
  await execute(token, { send: { contract: exchange, amount: "3626", msg: toBinary({ sell: { min_out: "994" } }) } });
  deepEqual(await client.queryContractSmart(exchange, { pool: {} }), { coins: "10006", tokens: "40000", shares: "10000" });
  deepEqual(await client.queryContractSmart(token, { balance: { address: alice } }), { balance: "10000" });
});
