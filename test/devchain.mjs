// Runs a development chain for the JavaScript tests, from the binary that `make build` leaves in bin/.
import { ok } from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const root = fileURLToPath(new URL("..", import.meta.url));
export const dittod = join(root, "bin", "dittod");

/** The folder of the contracts that come with the Go module wasmvm. */
export function wasmDir() {
  const module = execFileSync("go", ["mod", "download", "-json", "github.com/CosmWasm/wasmvm/v3"], { cwd: root });
  return join(JSON.parse(module).Dir, "testdata");
}

// A signal would skip the handler that stops the chain.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** Starts a temporary chain and waits for its first block. Its port is a free one, unless RPC_PORT names another. */
export async function startChain({ flags = [], port = process.env.RPC_PORT ?? 0 } = {}) {
  const env = { ...process.env, DITTO_RPC_QUERY_TIMEOUT: "2m" }; // a busy machine is slow to compile a contract
  const child = spawn(dittod, ["dev", "--rpc", `127.0.0.1:${port}`, ...flags], { env, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  process.on("exit", () => child.kill());
  let url = "";
  createInterface(child.stdout).on("line", (line) => (url ||= /^RPC +(\S+)$/.exec(line)?.[1] ?? ""));
  for (const deadline = Date.now() + 120_000; Date.now() < deadline && child.exitCode === null; await sleep(100)) {
    const status = await fetch(`${url}/ditto_status`).then((response) => response.json(), () => undefined);
    if (status?.result.height > 0) return { url, port: new URL(url).port, stop: () => (child.kill(), exited) };
  }
  throw new Error("dittod dev made no block");
}

/** A folder that lasts as long as the process. */
export const scratchDir = mkdtempSync(join(tmpdir(), "ditto-test-"));
process.on("exit", () => rmSync(scratchDir, { recursive: true }));

/** The first value of a key in a transaction's events. */
export const attribute = (tx, key) => tx.events.flatMap((event) => event.attributes).find((a) => a.key === key).value;

/** Transactions of a development account, through the CLI. */
export function commands(url, from = "dev0") {
  const env = { ...process.env, HOME: scratchDir };

  /** Returns what the command printed, even if the transaction failed. */
  async function send(...args) {
    const flags = ["--from", from, "--node", url, "--output", "json", "-y"];
    const { stdout, stderr } = await promisify(execFile)(dittod, ["tx", ...args, ...flags], { env }).catch((error) => error);
    ok(stdout, stderr);
    return JSON.parse(stdout);
  }

  /** Takes the path of a .wasm file or the name of one of wasmvm's, and returns the contract's address. */
  async function deploy(code, label, msg) {
    const codeId = attribute(await send("wasm", "store", code.endsWith(".wasm") ? code : join(wasmDir(), `${code}.wasm`)), "code_id");
    return attribute(await send("wasm", "instantiate", codeId, JSON.stringify(msg), "--label", label, "--no-admin"), "_contract_address");
  }
  return { send, deploy };
}
