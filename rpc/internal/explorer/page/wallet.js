// The page of the account that is chosen in Keplr, with the form that sends coins.
import { parseCoins } from "./amounts.js";
import { call } from "./api.js";
import { button, card, el, facts, failure, heading, note } from "./dom.js";
import { sendMessage } from "./encode.js";
import { feed } from "./feed.js";
import { coins, linked } from "./format.js";
import { connect, wallet } from "./keplr.js";
import { labelled, textInput, txForm } from "./txform.js";

/** @import {Key} from "./keplr.js" */

const BALANCE_POLL_MS = 1000;

/** @type {(recipient: string, denom: string) => ReturnType<typeof txForm>} */
function sendForm(recipient, denom) {
  const [to, amount] = [textInput({ required: "", value: recipient }), textInput({ required: "", placeholder: `1000 ${denom}` })];
  return txForm([labelled("Recipient", to), labelled("Amount", amount)], async (key) => {
    const sent = parseCoins(amount.value);
    if (sent.length === 0) throw new Error("Give an amount.");
    const { address } = await call("ditto_account", { address: to.value }); // the node checks and respells it
    return { message: sendMessage(key.bech32Address, address, sent), spent: sent, shown: [["To", linked(address)], ["Amount", coins(sent)]] };
  });
}

/** @type {(recipient: string) => Promise<import("./dom.js").Page>} */
export async function walletPage(recipient) {
  const send = sendForm(recipient, (feed.status ?? (await call("ditto_status"))).denom);
  const account = el("div", "stack", note("Waiting for Keplr…"));
  let balance = el("span", "");
  /** @type {Key | undefined} */
  let shown;
  let pollAt = 0;

  /** @type {(...reason: HTMLElement[]) => void} */
  const offerToAdd = (...reason) => account.replaceChildren(...reason, el("div", "", button("Try again", add)));

  function add() {
    account.replaceChildren(note("Waiting for Keplr…"));
    connect().catch((error) => offerToAdd(failure(error)));
  }

  /** @param {Key | undefined} key */
  function show(key) {
    [shown, balance, pollAt] = [key, el("span", "", "…"), 0];
    if (!key) return offerToAdd(note("Keplr has not given an account."));
    account.replaceChildren(facts([["Name", key.name], ["Address", linked(key.bech32Address)], ["Balance", balance]]));
  }

  /** @type {(address: string, into: HTMLElement) => Promise<void>} */
  async function poll(address, into) {
    pollAt = Infinity;
    const text = await call("ditto_account", { address }).then(({ balances }) => coins(balances), () => into.textContent);
    if (into.textContent !== text) into.textContent = text;
    if (into === balance) pollAt = performance.now() + BALANCE_POLL_MS;
  }

  add();
  return {
    title: "Wallet",
    content: [heading("Wallet"), card("Keplr", account), card("Send coins", send.form)],
    refresh() {
      if (shown !== wallet.key) show(wallet.key);
      if (shown && feed.connected && performance.now() >= pollAt) poll(shown.bech32Address, balance);
      send.refresh();
    },
  };
}
