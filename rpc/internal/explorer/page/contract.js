// The page of a contract.
import { parseCoins } from "./amounts.js";
import { call, parseExactly } from "./api.js";
import { card, el, facts, failure, heading, note, pager, set, table } from "./dom.js";
import { executeMessage } from "./encode.js";
import { blockLink, coins, count, escaped, json, linked, linkedCoins, stored } from "./format.js";
import { labelled, textInput, txForm } from "./txform.js";
import { activity } from "./txlist.js";

/** @import {Contract} from "./api.js" */

const ENTRIES_PER_PAGE = 20;

/** @type {(contract: string) => HTMLElement} */
function queryForm(contract) {
  const input = set(el("textarea", ""), { rows: 3, required: "", spellcheck: false, "aria-label": "Query, as JSON", placeholder: '{"config": {}}' });
  const answer = set(el("div", "stack"), { role: "status" });
  const form = el("form", "stack", input, el("div", "", el("button", "", "Query")), answer);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    answer.replaceChildren(note("Asking…"));
    try {
      const { height, data } = await call("ditto_query", { contract, msg: parseExactly(input.value.trim()) });
      answer.replaceChildren(json(data), note(`At height ${count(height)}.`));
    } catch (error) {
      answer.replaceChildren(failure(error instanceof SyntaxError ? `That is not JSON: ${error.message}` : error));
    }
  });
  return form;
}

/**
 * The text of a contract's message. It goes as it was typed, except for a hardware key: that signs
 * a JavaScript value, in which a large number would silently become another.
 * @type {(typed: string, asValue: boolean) => string}
 */
function messageText(typed, asValue) {
  let exact = true;
  let value;
  try {
    value = JSON.parse(typed, (_, part) => {
      exact &&= typeof part !== "number" || Math.abs(part) <= Number.MAX_SAFE_INTEGER;
      return part;
    });
  } catch (error) {
    throw new Error(`That is not JSON: ${/** @type {Error} */ (error).message}`);
  }
  if (asValue && !exact) throw new Error("A hardware key cannot sign a JSON number beyond 2^53 exactly. Put it in quotes, if the contract takes that.");
  return asValue ? JSON.stringify(value) : typed;
}

/** @type {(contract: string, afterwards: () => void) => ReturnType<typeof txForm>} */
function executeForm(contract, afterwards) {
  const input = set(el("textarea", ""), { rows: 3, required: "", spellcheck: false, placeholder: '{"increment": {}}' });
  const funds = textInput();
  return txForm([labelled("Message, as JSON", input), labelled("Funds (optional)", funds)], (key) => {
    const [text, spent] = [messageText(input.value.trim(), key.isNanoLedger), parseCoins(funds.value)];
    return { message: executeMessage(key.bech32Address, contract, text, spent), spent, shown: [["Message", el("pre", "", text)], ["Funds", coins(spent)]] };
  }, afterwards);
}

/** @type {(address: string) => HTMLElement} */
function statePager(address) {
  const starts = [""];
  return pager(async (page) => {
    const { entries, next } = await call("ditto_contract_state", { address, start: starts[page], limit: ENTRIES_PER_PAGE });
    starts[page + 1] = next;
    const rows = entries.map(({ key, value }) => [
      el("code", "", escaped(key.replace(/../g, (digits) => String.fromCharCode(parseInt(digits, 16))))), stored(value),
    ]);
    const columns = [{ title: "Key", className: "text half" }, { title: "Value", className: "text" }];
    return { content: rows.length ? table(columns, rows) : note("Its storage is empty."), more: next !== "" };
  });
}

/** @type {(contract: Contract) => HTMLElement[]} */
const history = (contract) => contract.history.map((entry) => el("div", "stack part",
  el("h3", "", `${entry.operation === "migrate" ? "Migrated to" : "Instantiated from"} code ${entry.code_id} in block `, blockLink(entry.height)),
  json(entry.msg)));

/**
 * The cards that a call can change.
 * @type {(address: string) => Promise<Record<"summary" | "history" | "state" | "activity", HTMLElement>>}
 */
async function cardsOf(address) {
  const [contract, account] = await Promise.all([call("ditto_contract", { address }), call("ditto_account", { address })]);
  const summary = facts([
    ["Label", contract.label],
    ["Address", el("code", "", address)],
    ["Code", String(contract.code_id)],
    ["Checksum", el("code", "", contract.checksum)],
    ["Creator", linked(contract.creator)],
    ["Admin", linked(contract.admin) || "None: nobody can migrate it"],
    ["Balance", linkedCoins(account.balances)],
  ]);
  return {
    summary: el("section", "card", summary),
    history: card("History", ...history(contract)),
    state: card("State", statePager(address)),
    activity: activity(address, { Calls: "execute._contract_address", Received: "transfer.recipient" }),
  };
}

/** @type {(address: string) => Promise<import("./dom.js").Page>} */
export async function contractPage(address) {
  let cards = await cardsOf(address);
  const { form, refresh } = executeForm(address.toLowerCase(), async () => {
    const fresh = await cardsOf(address).catch(() => cards);
    for (const name of /** @type {(keyof typeof cards)[]} */ (Object.keys(cards))) cards[name].replaceWith(fresh[name]);
    cards = fresh;
  });
  return {
    title: "Contract",
    content: [
      heading("Contract"),
      cards.summary,
      el("div", "pair", card("Query", queryForm(address)), cards.history),
      card("Execute with Keplr", form),
      cards.state,
      cards.activity,
    ],
    refresh,
  };
}
