// Starts a wasmd and a development chain of Ditto with the same chain id and accounts, and runs wasmd's CLI against either.
import { execFile, spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startChain } from "../devchain.mjs";

/** @typedef {{name: string, rpc: string, rest: string, grpc: string}} Chain */
/** @typedef {{ok: boolean, out: string, err: string}} Outcome */

export const CHAIN_ID = "ditto-dev";
const MNEMONIC = "test ".repeat(11) + "junk";

export const work = mkdtempSync(join(tmpdir(), "ditto-wasmd-"));
process.on("exit", () => rmSync(work, { recursive: true, force: true, maxRetries: 5 }));
const env = { ...process.env, HOME: work };

/** @type {(program: string, args: string[], input?: string) => Promise<Outcome>} */
export const run = (program, args, input = "") =>
  new Promise((resolve) => {
    const child = execFile(program, args, { env, timeout: 120_000, maxBuffer: 1 << 26 }, (error, out, err) =>
      resolve({ ok: !error, out, err: err || (error?.message ?? "") }),
    );
    child.stdin.on("error", () => {}).end(input);
  });

/** @type {(args: string[], input?: string) => Promise<Outcome>} */
export const wasmd = (args, input) => run(process.env.WASMD, args, input);

/** @type {(line: string, input?: string) => Promise<string>} */
async function prepare(line, input) {
  const { ok, out, err } = await wasmd(line.split(" "), input);
  if (!ok) throw new Error(`wasmd ${line}: ${err}`);
  return out;
}

/** @type {(file: string, section: string, key: string, value: string | boolean) => void} */
function configure(file, section, key, value) {
  const path = join(work, ".wasmd", "config", `${file}.toml`);
  const line = new RegExp(`(^\\[${section}\\]$[^]*?^${key} = ).*`, "m");
  const text = readFileSync(path, "utf8");
  if (!line.test(text)) throw new Error(`${file}.toml has no ${section}.${key}`);
  writeFileSync(path, text.replace(line, `$1${JSON.stringify(value)}`));
}

/**
 * Takes five loopback ports from the given one on.
 * @param {number} port
 * @returns {Promise<{chains: Chain[], accounts: string[], stop: () => Promise<unknown>}>}
 */
export async function startChains(port) {
  const at = (offset) => `127.0.0.1:${port + offset}`;
  await prepare(`init node --chain-id ${CHAIN_ID} --default-denom ustake`);
  const accounts = [];
  for (const index of [0, 1]) {
    const key = await prepare(`keys add dev${index} --recover --index ${index} --keyring-backend test --output json`, `${MNEMONIC}\n`);
    accounts.push(JSON.parse(key).address);
    await prepare(`genesis add-genesis-account ${accounts[index]} 1000000000000000ustake`);
  }
  await prepare(`genesis gentx dev1 1000000000ustake --chain-id ${CHAIN_ID} --ip 127.0.0.1 --keyring-backend test`);
  await prepare("genesis collect-gentxs");
  for (const setting of [
    ["config", "rpc", "laddr", `tcp://${at(1)}`],
    ["config", "rpc", "pprof_laddr", ""],
    ["config", "p2p", "laddr", `tcp://${at(2)}`],
    ["config", "p2p", "pex", false],
    ["config", "consensus", "timeout_commit", "500ms"],
    ["app", "grpc", "address", at(3)],
    ["app", "api", "address", `tcp://${at(4)}`],
    ["app", "api", "enable", true],
  ]) {
    configure(...setting);
  }
  const node = spawn(process.env.WASMD, ["start", "--log_level", "error", "--minimum-gas-prices", "0.025ustake"], { env, stdio: ["ignore", "ignore", "inherit"] });
  process.prependListener("exit", () => node.kill("SIGKILL"));
  const ditto = await startChain({ port });
  const chains = [
    { name: "wasmd", rpc: `http://${at(1)}`, rest: `http://${at(4)}`, grpc: at(3) },
    { name: "ditto", rpc: ditto.url, rest: ditto.url, grpc: at(0) },
  ];
  for (const deadline = Date.now() + 120_000; Date.now() < deadline && node.exitCode === null; await sleep(200)) {
    const block = await fetch(`${chains[0].rest}/cosmos/base/tendermint/v1beta1/blocks/2`).catch(() => undefined);
    if (block?.ok) return { chains, accounts, stop: ditto.stop };
  }
  throw new Error("wasmd made no block");
}
