// A form that ends in a transaction: it simulates, shows the fee, has Keplr sign, broadcasts and waits.
import { amountOf, feeFor } from "./amounts.js";
import { call, fetchJson, rpcUrl } from "./api.js";
import { button, el, facts, failure, note, set } from "./dom.js";
import { toBase64, txBody, txRaw } from "./encode.js";
import { blockLink, coins, count, link, linked, outcome } from "./format.js";
import { connect, sign, wallet } from "./keplr.js";

/**
 * @import {Coin} from "./api.js"
 * @import {Child} from "./dom.js"
 * @import {Fee, Message} from "./encode.js"
 * @import {Key} from "./keplr.js"
 * @typedef {{message: Message, spent: Coin[], shown: [string, Child][]}} Intent
 */

/** The state may change between the simulation and the run. */
const GAS_PERCENT = 130n;
const WAIT_SECONDS = 30;
const [CODE_ALREADY_SENT, CODE_BUSY] = [19, 20];

/** @type {(label: string, control: HTMLElement) => HTMLElement} */
export const labelled = (label, control) => el("label", "", el("span", "quiet", label), control);

/** @type {(attributes?: Record<string, string>) => HTMLInputElement} */
export const textInput = (attributes) => set(el("input", ""), { autocomplete: "off", autocapitalize: "off", spellcheck: false, ...attributes });

/** @type {(path: string, body: object) => Promise<unknown>} */
const txService = (path, body) => fetchJson(new URL(`cosmos/tx/v1beta1/${path}`, rpcUrl), body);

/** @type {(balances: Coin[], needed: Coin[], purpose: string) => void} */
function checkFunds(balances, needed, purpose) {
  for (const { denom } of needed) {
    const [has, needs] = [amountOf(balances, denom), amountOf(needed, denom)];
    if (has < needs) throw new Error(`This account has ${count(has)} ${denom}, and needs ${count(needs)} ${purpose}.`);
  }
}

/** @type {(address: string, intent: Intent, memo: string) => Promise<Fee>} */
async function estimate(address, { message, spent }, memo) {
  const [{ denom, min_gas_price }, { exists, balances }] = await Promise.all([call("ditto_status"), call("ditto_account", { address })]);
  if (!exists) throw new Error(`This account has no coins yet. Someone must first send ${denom} to ${address}.`);
  checkFunds(balances, spent, "for this");
  const { gas_info } = /** @type {{gas_info: {gas_wanted: string, gas_used: string}}} */ (
    await txService("simulate", { tx_bytes: toBase64(txRaw(txBody(message, memo))) })
  );
  // A simulation is given the most gas that a transaction may have.
  const [padded, most] = [(BigInt(gas_info.gas_used) * GAS_PERCENT) / 100n, BigInt(gas_info.gas_wanted)];
  const gas = padded < most ? padded : most;
  const amount = feeFor(gas, min_gas_price, denom);
  checkFunds(balances, [...spent, ...amount], "with the fee");
  return { amount, gas: String(gas) };
}

/** @type {(hash: string) => HTMLElement} */
const txLink = (hash) => link("tx", hash, el("code", "", hash));

/** @type {(hash: string) => Promise<Child[]>} */
async function result(hash) {
  const fate = await call("ditto_tx", { hash, wait: WAIT_SECONDS }).catch(() => undefined);
  if (fate?.status !== "committed") {
    const dropped = fate?.status === "dropped";
    const state = dropped ? failure(`It was accepted but could not run: ${fate.reason}`) : note("It was sent and may still run. Look at its page before you send another.");
    return [state, facts([["Transaction", txLink(hash)]])];
  }
  const summary = facts([["Result", outcome(fate.code)], ["Transaction", txLink(hash)], ["Block", blockLink(fate.height)], ["Fee paid", coins(fate.fee)]]);
  return fate.code === 0 ? [summary] : [summary, failure(fate.log)];
}

/**
 * @param {HTMLElement[]} controls
 * @param {(key: Key) => Intent | Promise<Intent>} read turns the controls into a message, or throws what is wrong with them
 * @param {() => void} [afterwards] is called when a transaction may have changed the chain
 * @returns {{form: HTMLElement, refresh: () => void}}
 */
export function txForm(controls, read, afterwards) {
  const memo = textInput();
  const inputs = el("fieldset", "stack", ...controls, labelled("Memo (optional)", memo));
  const reviewButton = el("button", "", "Review");
  const status = set(el("div", "stack outcome"), { role: "status" });
  const form = el("form", "stack", inputs, el("div", "", reviewButton), status);
  let busy = false;
  /** @type {Key | undefined} whose transaction is shown for signing */
  let offeredTo;

  /**
   * Runs one step at a time, with the controls locked, and shows what it returns.
   * @type {(step: () => Promise<Child[]>) => Promise<void>}
   */
  async function run(step) {
    if (busy) return;
    const focused = form.contains(document.activeElement);
    [busy, inputs.disabled, offeredTo] = [true, true, undefined];
    set(reviewButton, { "aria-disabled": true });
    if (focused) reviewButton.focus(); // a disabled or removed control would lose it
    status.replaceChildren(...(await step().catch((error) => [failure(error)])));
    [busy, inputs.disabled] = [false, false];
    set(reviewButton, { "aria-disabled": false });
  }

  /** @type {(label: string, step: () => Promise<Child[]>) => HTMLElement} */
  const offer = (label, step) => el("div", "", set(button(label, () => run(step)), { class: "primary" }));

  async function review() {
    status.replaceChildren(note(wallet.key ? "Simulating…" : "Waiting for Keplr…"));
    const key = await connect();
    const intent = await read(key);
    const draft = { message: intent.message, memo: memo.value, fee: await estimate(key.bech32Address, intent, memo.value) };
    const summary = facts([["From", linked(key.bech32Address)], ...intent.shown, ["Gas", count(BigInt(draft.fee.gas))], ["Fee", coins(draft.fee.amount)]]);

    /** @type {(...more: Child[]) => Child[]} */
    function ready(...more) {
      offeredTo = key;
      return [summary, offer("Sign and send", signAndSend), ...more];
    }
    async function signAndSend() {
      status.replaceChildren(summary, note(key.isNanoLedger ? "Approve it in Keplr and on your device…" : "Approve it in Keplr…"));
      try {
        const { sequence } = await call("ditto_account", { address: key.bech32Address });
        if (wallet.key !== key) return ready();
        return broadcast(await sign(key, draft, String(sequence)));
      } catch (error) {
        return ready(failure(error));
      }
    }
    return ready();
  }

  /**
   * If the node's answer is lost, only the same bytes are safe to send again: a new signature could pay twice.
   * @type {(tx: Uint8Array) => Promise<Child[]>}
   */
  async function broadcast(tx) {
    status.replaceChildren(note("Sending…"));
    let answer;
    try {
      ({ tx_response: answer } = /** @type {{tx_response: {txhash: string, code: number, raw_log: string}}} */ (
        await txService("txs", { tx_bytes: toBase64(tx), mode: "BROADCAST_MODE_SYNC" })
      ));
      if (answer.code === CODE_BUSY) throw new Error(answer.raw_log);
    } catch (error) {
      return [failure(error), note("It may have been sent. Trying again is safe: it runs once at most."), offer("Try again", () => broadcast(tx))];
    }
    if (answer.code !== 0 && answer.code !== CODE_ALREADY_SENT) return [failure(`The node refused it: ${answer.raw_log}`)];
    status.replaceChildren(note("Waiting for a block…"), facts([["Transaction", txLink(answer.txhash)]]));
    return result(answer.txhash).finally(afterwards);
  }

  /** @type {(...instead: Child[]) => void} */
  function withdraw(...instead) {
    if (offeredTo) status.replaceChildren(...instead);
    offeredTo = undefined;
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    run(review);
  });
  form.addEventListener("input", () => withdraw());
  return { form, refresh: () => offeredTo !== wallet.key && withdraw(note("The account in Keplr has changed. Review the transaction again.")) };
}
