// What the extension's background process does for Keplr's stores: it holds a key, signs and broadcasts.
import { equal } from "node:assert/strict";
import { Bech32Address, encodeSecp256k1Signature, serializeSignDoc } from "@keplr-wallet/cosmos";
import { Hash, Mnemonic, PrivKeySecp256k1 } from "@keplr-wallet/crypto";
import { SignDoc } from "@keplr-wallet/proto-types/cosmos/tx/v1beta1/tx.js";

const privateKey = (index) => new PrivKeySecp256k1(Mnemonic.generateWalletFromMnemonic("test ".repeat(11) + "junk", `m/44'/118'/0'/0/${index}`));

/** The address of an account of the development chain's mnemonic. */
export const addressOf = (index) => new Bech32Address(privateKey(index).getPubKey().getCosmosAddress()).toBech32("wasm");

export function background(index, rest) {
  const key = privateKey(index);
  const pubKey = key.getPubKey().toBytes();
  function signature(bytes) {
    const { r, s } = key.signDigest32(Hash.sha256(bytes));
    return encodeSecp256k1Signature(pubKey, Uint8Array.from([...r, ...s]));
  }
  return {
    async enable() {},
    getKeysSettled: async (chainIds) => chainIds.map(() => ({ status: "fulfilled", value: { name: "test", pubKey, bech32Address: addressOf(index) } })),
    signAmino: async (_chainId, _signer, signed) => ({ signed, signature: signature(serializeSignDoc(signed)) }),
    signDirect: async (_chainId, _signer, signed) => ({ signed, signature: signature(SignDoc.encode({ ...signed, accountNumber: String(signed.accountNumber) }).finish()) }),
    // The stores bind it even for a chain that has no use for it.
    experimentalSignEIP712CosmosTx_v0: () => Promise.reject(new Error("this is not an Ethereum chain")),
    async sendTx(_chainId, tx) {
      const body = JSON.stringify({ tx_bytes: Buffer.from(tx).toString("base64"), mode: "BROADCAST_MODE_SYNC" });
      const { tx_response } = await (await fetch(`${rest}/cosmos/tx/v1beta1/txs`, { method: "POST", body })).json();
      equal(tx_response.code, 0, tx_response.raw_log);
      return Buffer.from(tx_response.txhash, "hex");
    },
  };
}
