// Puts the methods that accept.mjs does not reach through CosmJS's own decoders, by each of its transports.
import { deepEqual, equal, ok } from "node:assert/strict";
import { test } from "node:test";
import { toHex } from "@cosmjs/encoding";
import { DirectSecp256k1HdWallet, coins } from "@cosmjs/proto-signing";
import { SigningStargateClient, calculateFee } from "@cosmjs/stargate";
import { Comet38Client, HttpBatchClient, HttpClient, WebsocketClient, connectComet } from "@cosmjs/tendermint-rpc";
import { QueryBalanceRequest, QueryBalanceResponse } from "cosmjs-types/cosmos/bank/v1beta1/query";
import { TxRaw } from "cosmjs-types/cosmos/tx/v1beta1/tx";

const url = process.env.RPC;
const wallet = await DirectSecp256k1HdWallet.fromMnemonic("test test test test test test test test test test test junk", { prefix: "wasm" });
const [{ address }] = await wallet.getAccounts();
const signer = await SigningStargateClient.connectWithSigner(url, wallet);
const fee = calculateFee(200_000, "0.025ustake");

async function signed(ahead = 0) {
  const { accountNumber, sequence } = await signer.getSequence(address);
  const send = { typeUrl: "/cosmos.bank.v1beta1.MsgSend", value: { fromAddress: address, toAddress: address, amount: coins(1, "ustake") } };
  return TxRaw.encode(await signer.sign(address, [send], fee, "", { accountNumber, sequence: sequence + ahead, chainId: "ditto-dev" })).finish();
}

test("CosmJS picks its client for CometBFT 0.38", async () => ok((await connectComet(url)) instanceof Comet38Client));

for (const [name, transport] of Object.entries({
  POST: () => new HttpClient(url),
  "batched POST": () => new HttpBatchClient(url),
  websocket: () => new WebsocketClient(url.replace("http", "ws")),
})) {
  test(name, async (t) => {
    const comet = await Comet38Client.create(transport());
    t.after(() => comet.disconnect());

    const [health, status, info, genesis, pending] = await Promise.all([comet.health(), comet.status(), comet.abciInfo(), comet.genesis(), comet.numUnconfirmedTxs()]);
    deepEqual([health, genesis.chainId, genesis.appState.chain_id, pending.total], [null, "ditto-dev", "ditto-dev", 0]);
    ok(info.lastBlockHeight > 0 && status.syncInfo.earliestBlockHeight === 1);

    const [first, second] = [await signed(), await signed(1)];
    const early = await comet.broadcastTxAsync({ tx: first });
    const { height, hash, checkTx, txResult } = await comet.broadcastTxCommit({ tx: second });
    deepEqual([checkTx.code, txResult.code, txResult.gasWanted], [0, 0, 200_000n]);
    const tx = await comet.tx({ hash });
    deepEqual([tx.height, tx.tx, tx.result], [height, second, txResult]);
    deepEqual((await comet.blockResults(height)).results[tx.index], txResult);

    const [{ block, blockId }, { blockMetas }, { validators }] = await Promise.all([comet.block(height), comet.blockchain(height - 1, height), comet.validatorsAll(height)]);
    deepEqual([blockMetas[0].blockId, blockMetas[0].numTxs, blockMetas[1].blockId], [blockId, block.txs.length, block.header.lastBlockId]);
    deepEqual(validators.map((v) => v.pubkey), genesis.validators.map((v) => v.pubkey));
    for (const member of [block.header.proposerAddress, status.validatorInfo.address]) ok(validators.some((v) => toHex(v.address) === toHex(member)));
    equal((await comet.block(1)).block.lastCommit, null);

    const balanceAt = async (height) => {
      const data = QueryBalanceRequest.encode({ address, denom: "ustake" }).finish();
      const answer = await comet.abciQuery({ path: "/cosmos.bank.v1beta1.Query/Balance", data, height });
      equal(answer.height, height);
      return BigInt(QueryBalanceResponse.decode(answer.value).balance.amount);
    };
    equal((await balanceAt((await comet.tx({ hash: early.hash })).height - 1)) - (await balanceAt(height)), 10_000n);
  });
}

test("headers arrive by subscription", async (t) => {
  const comet = await connectComet(url.replace("http", "ws"));
  t.after(() => comet.disconnect());
  const header = await new Promise((next, error) => comet.subscribeNewBlockHeader().subscribe({ next, error }));
  deepEqual(header, (await comet.block(header.height)).block.header);
});
