// Runs the checks of this folder against a fresh development chain. Arguments go to `dittod dev`.
// With `dapps` first it runs dapps.mjs alone, and the other arguments go to that.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { startChain, wasmDir } from "../devchain.mjs";

const given = process.argv.slice(2);
const dapps = given[0] === "dapps";
const chain = await startChain({ flags: dapps ? [] : given });
// CosmJS dials a websocket again even after disconnect(), so its tests would never end by themselves.
const runs = dapps ? [[fileURLToPath(new URL("dapps.mjs", import.meta.url)), "--rpc", chain.url, ...given.slice(1)]] : [
  ["accept.mjs", "--rpc", chain.url, "--wasm-dir", wasmDir()],
  ["--test", "--test-force-exit", "--test-reporter=spec", "methods.test.mjs"],
  ["wallet.mjs", "--rpc", chain.url, "--rest", chain.url, "--wasm-dir", wasmDir()],
];
for (const args of runs) {
  const [code] = await once(spawn(process.execPath, args, { stdio: "inherit", env: { ...process.env, RPC: chain.url } }), "exit");
  if (code !== 0) process.exitCode = 1;
}
await chain.stop();
