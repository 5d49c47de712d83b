// Does the same on wasmd and on Ditto, and fails at any difference that known.mjs does not give a reason for.
//
//   WASMD=path/to/wasmd [GRPCURL=grpcurl] [PORT=36650] [ANSWERS=file.json] node --experimental-websocket run.mjs
import { writeFileSync } from "node:fs";
import { startChains } from "./chains.mjs";
import { ask, byGRPC, byRPC, queries, transact } from "./journey.mjs";
import { known } from "./known.mjs";
import { call, probeGRPC, probeREST, probeRPC, probeSending } from "./probes.mjs";
import { differences } from "./shape.mjs";

if (!process.env.WASMD) throw new Error("WASMD must be the path of wasmd");
const { chains, accounts, stop } = await startChains(Number(process.env.PORT || 36650));
const ditto = chains[1];

/** @type {Record<string, {wasmd?: unknown, ditto?: unknown}>} */
const answers = {};
await Promise.all(
  chains.map(async (chain) => {
    const note = (name, answer) => ((answers[name] ??= {})[chain.name] = answer);
    const facts = await transact(chain, accounts, note);
    const blockHash = (await call(chain, "block", { height: facts.height })).body.result.block_id.hash;
    await probeRPC(chain, facts, blockHash, note);
    await probeREST(chain, ditto, facts, note);
    await probeGRPC(chain, ditto, facts, note);
    for (const [name, args] of queries(facts, blockHash)) {
      note(name, await ask(args, byRPC(chain)));
      if (args[0] === "query") note(`${name} --grpc-addr`, await ask(args, byGRPC(chain)));
    }
    await probeSending(chain, facts, note);
  }),
);
await stop();
if (process.env.ANSWERS) writeFileSync(process.env.ANSWERS, JSON.stringify(answers));

const found = Object.entries(answers).flatMap(([name, pair]) => {
  const lines = pair.wasmd?.ok === false && pair.ditto?.ok === false ? ["fails on both"] : [];
  return [...lines, ...differences(pair.wasmd, pair.ditto)].map((line) => `${name} ${line}`);
});
const unknown = found.filter((line) => !known.some(([pattern]) => pattern.test(line)));
for (const line of unknown) console.log(line);
console.log(`${Object.keys(answers).length} answers compared: ${found.length - unknown.length} known differences, ${unknown.length} others`);
process.exit(unknown.length ? 1 : 0);
