// The page of an account.
import { call } from "./api.js";
import { el, facts, heading, note } from "./dom.js";
import { count, link, linkedCoins } from "./format.js";
import { activity } from "./txlist.js";

/** @type {(address: string) => Promise<import("./dom.js").Page>} */
export async function accountPage(address) {
  const account = await call("ditto_account", { address });
  const summary = el("section", "card", facts([
    ["Address", el("code", "", address)],
    ["Balance", linkedCoins(account.balances)],
    ["Sequence", count(account.sequence)],
  ]));
  if (!account.exists) summary.append(note("This account has never received anything."));
  return { title: "Account", content: [heading("Account", link("wallet", address, "Send coins to it")), summary, activity(address, { Sent: "message.sender", Received: "transfer.recipient" })] };
}
