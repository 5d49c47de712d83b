// A stand-in for window.keplr. Its keys are in the test's process, where CosmJS signs with them.
import { equal } from "node:assert/strict";
import { makeCosmoshubPath, Secp256k1HdWallet } from "@cosmjs/amino";
import { DirectSecp256k1HdWallet } from "@cosmjs/proto-signing";
import { AuthInfo, TxBody } from "cosmjs-types/cosmos/tx/v1beta1/tx";

const MNEMONIC = "test ".repeat(11) + "junk";

/** An account of the development chain's mnemonic. Only the first few have coins. */
export async function account(index, { name = `dev${index}`, isNanoLedger = false } = {}) {
  const options = { prefix: "wasm", hdPaths: [makeCosmoshubPath(index)] };
  const [direct, amino] = await Promise.all([DirectSecp256k1HdWallet, Secp256k1HdWallet].map((kind) => kind.fromMnemonic(MNEMONIC, options)));
  const [{ address, pubkey }] = await direct.getAccounts();
  return { name, isNanoLedger, address, pubkey, direct, amino };
}

/** Runs in the page. As in Keplr's own provider, the account number travels as text, and is lost if it is falsy. */
function inject() {
  const relay = (method) => (...args) => window.askStandIn(method, args);
  window.keplr = Object.fromEntries(["experimentalSuggestChain", "enable", "getKey", "signAmino"].map((method) => [method, relay(method)]));
  window.keplr.signDirect = (chainId, signer, doc) => relay("signDirect")(chainId, signer, { ...doc, accountNumber: doc.accountNumber ? doc.accountNumber.toString() : null });
}

export class StandIn {
  /** The methods that the page has called. */
  calls = [];
  /** Plays the user. It may wait, throw, or return a `memo`, `gas` or `fee` to sign in place of the page's. */
  user = async (_method) => ({});

  constructor(chosen) {
    this.chosen = chosen;
  }

  install = async (page) => {
    this.page = page;
    await page.exposeFunction("askStandIn", async (method, args) => {
      this.calls.push(method);
      const edits = (await this.user(method)) ?? {};
      if (method !== "experimentalSuggestChain") equal(args[0], this.chain?.chainId, "there is no such chain");
      return this[method](...args.slice(0, 3), edits);
    });
    await page.addInitScript(inject);
  };

  async choose(chosen) {
    this.chosen = chosen;
    await this.page.evaluate(() => dispatchEvent(new Event("keplr_keystorechange")));
  }

  experimentalSuggestChain(chain) {
    this.chain = chain;
  }

  enable() {}

  getKey() {
    const { name, isNanoLedger, address, pubkey } = this.chosen;
    return { name, isNanoLedger, bech32Address: address, pubKey: Uint8Array.from(pubkey) };
  }

  async signDirect(_, signer, doc, { memo, gas, fee }) {
    equal(this.chosen.isNanoLedger, false, "a Ledger signs only amino JSON");
    const [body, auth] = [TxBody.decode(doc.bodyBytes), AuthInfo.decode(doc.authInfoBytes)];
    body.memo = memo ?? body.memo;
    auth.fee = { ...auth.fee, amount: fee ?? auth.fee.amount, gasLimit: BigInt(gas ?? auth.fee.gasLimit) };
    const signed = { bodyBytes: Uint8Array.from(TxBody.encode(body).finish()), authInfoBytes: Uint8Array.from(AuthInfo.encode(auth).finish()) };
    const { signature } = await this.chosen.direct.signDirect(signer, { ...signed, chainId: doc.chainId, accountNumber: BigInt(doc.accountNumber) });
    return { signed, signature };
  }

  signAmino(_, signer, doc, { memo = doc.memo, gas = doc.fee.gas, fee = doc.fee.amount }) {
    return this.chosen.amino.signAmino(signer, { ...doc, memo, fee: { amount: fee, gas } });
  }
}
