// Runs the checks of this folder against a fresh development chain. Arguments go to `dittod dev`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { startChain, wasmDir } from "../devchain.mjs";

const chain = await startChain({ flags: process.argv.slice(2) });
// CosmJS dials a websocket again even after disconnect(), so its tests would never end by themselves.
for (const args of [
  ["accept.mjs", "--rpc", chain.url, "--wasm-dir", wasmDir()],
  ["--test", "--test-force-exit", "--test-reporter=spec", "methods.test.mjs"],
  ["wallet.mjs", "--rpc", chain.url, "--rest", chain.url, "--wasm-dir", wasmDir()],
]) {
  const [code] = await once(spawn(process.execPath, args, { stdio: "inherit", env: { ...process.env, RPC: chain.url } }), "exit");
  if (code !== 0) process.exitCode = 1;
}
await chain.stop();
