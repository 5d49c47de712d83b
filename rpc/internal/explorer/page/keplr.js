// Talks to the Keplr extension: adding the chain, the chosen account, and signatures.
import { fetchJson, rpcUrl } from "./api.js";
import { chainInfo } from "./chaininfo.js";
import { authInfo, fromBase64, SIGN_MODE, txBody, txRaw } from "./encode.js";

/**
 * @import {Asset, RegistryChain} from "./chaininfo.js"
 * @import {Fee, Message} from "./encode.js"
 * @typedef {{name: string, bech32Address: string, pubKey: Uint8Array, isNanoLedger: boolean}} Key
 * @typedef {{bodyBytes: Uint8Array, authInfoBytes: Uint8Array}} DirectDoc
 * @typedef {{sequence: string, fee: Fee, memo: string, timeout_height?: string}} AminoDoc
 * @typedef {{
 *   experimentalSuggestChain(info: object): Promise<void>,
 *   enable(chainId: string): Promise<void>,
 *   getKey(chainId: string): Promise<Key>,
 *   signDirect(chainId: string, signer: string, doc: object, options: object): Promise<{signed: DirectDoc, signature: {signature: string}}>,
 *   signAmino(chainId: string, signer: string, doc: object, options: object): Promise<{signed: AminoDoc, signature: {signature: string}}>,
 * }} Keplr
 */

/** Every account has this number. Keplr takes a Long, of which it uses only the text. */
const ACCOUNT_NUMBER = { toString: () => "0" };

export const wallet = {
  /** @type {Key | undefined} */
  key: undefined,
  chainId: "",
};

/**
 * Asks the extension, and says that an error is its own.
 * @template T
 * @param {(keplr: Keplr) => Promise<T>} request
 * @returns {Promise<T>}
 */
async function ask(request) {
  const { keplr } = /** @type {{keplr?: Keplr}} */ (/** @type {unknown} */ (window));
  if (!keplr) throw new Error("Keplr is not installed in this browser. Install the extension, then reload this page.");
  try {
    return await request(keplr);
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error);
    throw new Error(/^request rejected/i.test(reason) ? "You declined in Keplr. Nothing was sent." : `Keplr: ${reason}`);
  }
}

async function addChain() {
  const [chain, { assets }] = /** @type {[RegistryChain, {assets: Asset[]}]} */ (
    await Promise.all(["chain.json", "assetlist.json"].map((name) => fetchJson(new URL(name, rpcUrl))))
  );
  wallet.key = await ask(async (keplr) => {
    await keplr.experimentalSuggestChain(chainInfo(chain, assets, rpcUrl));
    await keplr.enable(chain.chain_id);
    return keplr.getKey(chain.chain_id);
  });
  wallet.chainId = chain.chain_id;
  return wallet.key;
}

/** @type {Promise<Key> | undefined} */
let connecting;

/**
 * Returns the chosen account. The first time it adds the chain, for which Keplr asks the user unless it has the chain already.
 * @returns {Promise<Key>}
 */
export async function connect() {
  return wallet.key ?? (connecting ??= addChain().finally(() => (connecting = undefined)));
}

let changes = 0;
addEventListener("keplr_keystorechange", async () => {
  if (!wallet.chainId) return;
  const change = ++changes;
  wallet.key = undefined;
  const key = await ask((keplr) => keplr.getKey(wallet.chainId)).catch(() => undefined);
  if (change === changes) wallet.key = key;
});

/**
 * Returns the signed transaction. It is made of what Keplr signed, since the user may change the fee and the memo there.
 * @param {Key} key
 * @param {{message: Message, memo: string, fee: Fee}} draft
 * @param {string} sequence
 * @returns {Promise<Uint8Array>}
 */
export async function sign({ bech32Address, pubKey, isNanoLedger }, { message, memo, fee }, sequence) {
  const [{ chainId }, options] = [wallet, { preferNoSetFee: true }];
  if (isNanoLedger) {
    const doc = { chain_id: chainId, account_number: String(ACCOUNT_NUMBER), sequence, fee, msgs: [message.amino], memo };
    const { signed, signature } = await ask((keplr) => keplr.signAmino(chainId, bech32Address, doc, options));
    const auth = authInfo(pubKey, SIGN_MODE.amino, signed.sequence, signed.fee);
    return txRaw(txBody(message, signed.memo, signed.timeout_height), auth, fromBase64(signature.signature));
  }
  const doc = { chainId, accountNumber: ACCOUNT_NUMBER, bodyBytes: txBody(message, memo), authInfoBytes: authInfo(pubKey, SIGN_MODE.direct, sequence, fee) };
  const { signed, signature } = await ask((keplr) => keplr.signDirect(chainId, bech32Address, doc, options));
  return txRaw(signed.bodyBytes, signed.authInfoBytes, fromBase64(signature.signature));
}
