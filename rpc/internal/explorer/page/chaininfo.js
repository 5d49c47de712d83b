// The chain as Keplr wants it described. This file needs no page, so that Keplr's own validator can be run on it.

/**
 * @typedef {{chain_id: string, pretty_name: string, bech32_prefix: string, slip44: number, network_type?: string,
 *   fees: {fee_tokens: {denom: string, low_gas_price: number, average_gas_price: number, high_gas_price: number}[]}}} RegistryChain
 * @typedef {{base: string, display: string, symbol: string, denom_units: {denom: string, exponent: number}[]}} Asset
 */

// Keplr refuses a chain that exceeds either.
const MAX_DECIMALS = 18;
const MAX_NAME_LENGTH = 36;

/** @param {Asset} asset */
function currency({ base, display, symbol, denom_units }) {
  const decimals = denom_units.find((unit) => unit.denom === display)?.exponent ?? 0;
  const fits = decimals <= MAX_DECIMALS;
  return { coinDenom: fits ? symbol : base, coinMinimalDenom: base, coinDecimals: fits ? decimals : 0 };
}

/**
 * Keplr's ChainInfo.
 * @param {RegistryChain} chain the node's chain.json
 * @param {Asset[]} assets from its assetlist.json
 * @param {URL} node where the browser reaches it, which behind a proxy the node cannot know
 */
export function chainInfo(chain, assets, node) {
  const [url, prefix, currencies] = [(node.origin + node.pathname).replace(/\/$/, ""), chain.bech32_prefix, assets.map(currency)];
  return {
    chainId: chain.chain_id,
    chainName: chain.pretty_name.slice(0, MAX_NAME_LENGTH),
    rpc: url,
    rest: url,
    bip44: { coinType: chain.slip44 },
    bech32Config: {
      bech32PrefixAccAddr: prefix,
      bech32PrefixAccPub: `${prefix}pub`,
      bech32PrefixValAddr: `${prefix}valoper`,
      bech32PrefixValPub: `${prefix}valoperpub`,
      bech32PrefixConsAddr: `${prefix}valcons`,
      bech32PrefixConsPub: `${prefix}valconspub`,
    },
    currencies,
    feeCurrencies: chain.fees.fee_tokens.map((token) => ({
      ...currencies.find((one) => one.coinMinimalDenom === token.denom),
      gasPriceStep: { low: token.low_gas_price, average: token.average_gas_price, high: token.high_gas_price },
    })),
    features: ["cosmwasm", "wasmd_0.24+"],
    isTestnet: chain.network_type === "devnet",
    explorers: { txPage: `${url}/explorer/#/tx/{txHash}` },
  };
}
