// The page of a contract.
import { call, parseExactly } from "./api.js";
import { card, el, facts, failure, heading, note, pager, set, table } from "./dom.js";
import { blockLink, coins, count, escaped, json, linked, stored } from "./format.js";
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

/** @type {(address: string) => Promise<import("./dom.js").Page>} */
export async function contractPage(address) {
  const [contract, account] = await Promise.all([call("ditto_contract", { address }), call("ditto_account", { address })]);
  const summary = facts([
    ["Label", contract.label],
    ["Address", el("code", "", address)],
    ["Code", String(contract.code_id)],
    ["Checksum", el("code", "", contract.checksum)],
    ["Creator", linked(contract.creator)],
    ["Admin", linked(contract.admin) || "None: nobody can migrate it"],
    ["Balance", coins(account.balances)],
  ]);
  return {
    title: "Contract",
    content: [
      heading("Contract"),
      el("section", "card", summary),
      el("div", "pair", card("Query", queryForm(address)), card("History", ...history(contract))),
      card("State", statePager(address)),
      activity(address, { Calls: "execute._contract_address", Received: "transfer.recipient" }),
    ],
  };
}
