// Runs a development chain for the JavaScript tests, from the binary that `make build` leaves in bin/.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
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

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts a temporary chain and waits for its first block. */
export async function startChain({ flags = [], port } = {}) {
  port ??= await freePort();
  const url = `http://127.0.0.1:${port}`;
  const child = spawn(dittod, ["dev", "--rpc", `127.0.0.1:${port}`, ...flags], { stdio: ["ignore", "ignore", "inherit"] });
  const exited = once(child, "exit");
  process.on("exit", () => child.kill());
  for (const deadline = Date.now() + 120_000; Date.now() < deadline && child.exitCode === null; await sleep(100)) {
    const status = await fetch(`${url}/ditto_status`).then((response) => response.json(), () => undefined);
    if (status?.result.height > 0) return { url, port, stop: () => (child.kill(), exited) };
  }
  throw new Error("dittod dev made no block");
}
