// Runs a development chain for the JavaScript tests, from the binary that `make build` leaves in bin/.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
export const dittod = join(root, "bin", "dittod");

/** The folder of the contracts that come with the Go module wasmvm. */
export function wasmDir() {
  const module = execFileSync("go", ["mod", "download", "-json", "github.com/CosmWasm/wasmvm/v3"], { cwd: root });
  return join(JSON.parse(module).Dir, "testdata");
}

// A signal would skip the handler that stops the chain.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** Starts a temporary chain and waits for its first block. */
export async function startChain({ flags = [], port = 0 } = {}) {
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
