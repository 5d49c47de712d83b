// Reads and reckons amounts. They may have 256 bits, so none is ever a Number.

/** @import {Coin} from "./api.js" */

/**
 * Reads coins as the CLI takes them or as these pages show them, and sorts them as the chain wants.
 * @type {(text: string) => Coin[]}
 */
export function parseCoins(text) {
  /** @type {Map<string, bigint>} */
  const amounts = new Map();
  for (let rest = text.trim(); rest !== ""; ) {
    const [whole, digits, denom] = /^([1-9]\d{0,2}(?:,\d{3})+|\d+)\s*([a-zA-Z][\w/:.-]{2,127})(?:\s*,\s*|\s+|$)/.exec(rest) ?? [];
    if (!whole || !digits || !denom) throw new Error(`“${rest}” is not an amount. Write a whole number of the smallest unit, and then the denom.`);
    const amount = BigInt(digits.replaceAll(",", ""));
    if (amount === 0n) throw new Error(`The amount of ${denom} must be above zero.`);
    if (amounts.has(denom)) throw new Error(`${denom} is given twice.`);
    amounts.set(denom, amount);
    rest = rest.slice(whole.length);
  }
  return [...amounts.keys()].sort().map((denom) => ({ denom, amount: String(amounts.get(denom)) }));
}

/**
 * The price of that much gas, rounded up.
 * @type {(gas: bigint, price: string, denom: string) => Coin[]}
 */
export function feeFor(gas, price, denom) {
  const [whole = "", fraction = ""] = price.split(".");
  const unit = 10n ** BigInt(fraction.length);
  const amount = (gas * BigInt(whole + fraction) + unit - 1n) / unit;
  return amount ? [{ denom, amount: String(amount) }] : [];
}

/** @type {(coins: Coin[], denom: string) => bigint} */
export const amountOf = (coins, denom) => coins.reduce((sum, coin) => (coin.denom === denom ? sum + BigInt(coin.amount) : sum), 0n);
