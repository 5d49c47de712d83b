// Drives the explorer's wallet forms in Chromium, with a stand-in for the Keplr extension.
import { deepEqual, equal, match, throws } from "node:assert/strict";
import { after, test } from "node:test";
import { feeFor, parseCoins } from "../../rpc/internal/explorer/page/amounts.js";
import { commands, startChain } from "../devchain.mjs";
import { card, checkFit, fact, launch, LOOKS, openPage, until } from "./browser.mjs";
import { account, StandIn } from "./standin.mjs";

const MARKUP = `<b>"é" & \u{1F600}</b>`;
const BEYOND_DOUBLES = 2n ** 53n + 1n;

const chain = await startChain();
const { send, deploy } = commands(chain.url);
const queue = await deploy("queue", "queue", {});
// It takes all ten development accounts to make up 2^53.
const { address: treasury } = await account(0);
for (let i = 1; i < 10; i++) await commands(chain.url, `dev${i}`).send("bank", "send", `dev${i}`, treasury, "900000000000000ustake");
const [alice, ledger, newcomer] = await Promise.all([account(1), account(2, { name: "Ledger", isNanoLedger: true }), account(500, { name: MARKUP })]);
const browser = await launch();
after(() => browser.close().then(chain.stop));

const rpc = async (method, params) => (await (await fetch(chain.url, { method: "POST", body: JSON.stringify({ id: 1, method, params }) })).json()).result;
const balance = async (address) => BigInt((await rpc("ditto_account", { address })).balances.find(({ denom }) => denom === "ustake")?.amount ?? 0);
const sequence = async ({ address }) => (await rpc("ditto_account", { address })).sequence;
let recipients = 600;
const fresh = async () => (await account(++recipients)).address;
const signatures = (keplr) => keplr.calls.filter((method) => method.startsWith("sign"));

/** Opens a page with Keplr installed, and finds the form that it has. */
async function open(t, chosen, path = "wallet", options = {}) {
  const keplr = new StandIn(chosen);
  const page = await openPage(t, browser, chain.url, path, { prepare: keplr.install, ...options });
  const form = card(page, /Send coins|Execute/);
  const press = (name) => form.getByRole("button", { name }).click();
  async function review(values) {
    for (const [label, value] of Object.entries(values)) await form.getByLabel(label).fill(value);
    await press("Review");
  }
  /** Returns what the node has under the hash that the form shows. */
  async function committed() {
    await form.getByText("Fee paid").waitFor();
    return rpc("ditto_tx", { hash: await fact(form, "Transaction") });
  }
  const says = (text) => form.getByRole("status").getByText(text).waitFor();
  return { keplr, page, form, press, review, committed, says };
}

test("amounts are read and reckoned exactly", () => {
  deepEqual(parseCoins(" 9,007,199,254,740,993 ustake,007uatom 5 Z/a-b, "), [
    { denom: "Z/a-b", amount: "5" }, { denom: "uatom", amount: "7" }, { denom: "ustake", amount: "9007199254740993" },
  ]);
  for (const text of ["5", "1.5ustake", "1,5 ustake", "0,500 ustake", "-1ustake", "0ustake", "1ustake,2ustake", "1 000 ustake", "ustake"]) throws(() => parseCoins(text), text);
  const fees = [[41n, "0.025"], [40n, ".025"], [40n, "0"], [100_000_001n, "1000000000.000000000000000001"]].map(([gas, price]) => feeFor(gas, price, "u")[0]?.amount);
  deepEqual(fees, ["2", "1", undefined, "100000001000000001"]);
});

test("without Keplr, the page says so", async (t) => {
  const page = await openPage(t, browser, chain.url);
  await page.getByRole("link", { name: "Add to Keplr" }).click();
  await card(page, "Keplr").getByText("Keplr is not installed").waitFor();
  await checkFit(page, "no-keplr-wide");
});

test("Keplr is asked nothing until the user wants it, and the user may decline the chain", async (t) => {
  const { keplr, page } = await open(t, alice, `contract/${queue}`);
  await card(page, "Execute").waitFor();
  deepEqual(keplr.calls, []);
  keplr.user = () => Promise.reject(new Error("Request rejected"));
  await page.getByRole("link", { name: "Add to Keplr" }).click();
  await page.getByText("You declined in Keplr").waitFor();
  keplr.user = () => {};
  await page.getByRole("button", { name: "Try again" }).click();
  await page.getByRole("banner").getByRole("link", { name: "dev1" }).waitFor();
  equal(await fact(page, "Address"), alice.address);
  deepEqual([keplr.chain.rpc, keplr.chain.rest, keplr.chain.feeCurrencies[0].gasPriceStep.low], [chain.url, chain.url, 0.025]);
});

for (const [kind, signer, method] of [["a key in Keplr", alice, "signDirect"], ["a hardware key", ledger, "signAmino"]]) {
  test(`${kind} sends more than 2^53 once, at the fee that was shown, however often it clicks`, async (t) => {
    await send("bank", "send", "dev0", signer.address, `${BEYOND_DOUBLES}ustake`);
    const [before, held] = [await balance(signer.address), await balance(treasury)];
    const { keplr, page, form, review, committed } = await open(t, signer);
    await review({ Recipient: ` ${treasury.toUpperCase()} `, Amount: `${BEYOND_DOUBLES}ustake`, Memo: MARKUP });
    const fee = BigInt((await fact(form, "Fee")).replace(/\D/g, ""));
    await form.getByRole("button", { name: "Sign and send" }).evaluate((button) => [button.click(), button.click()]);
    const tx = await committed();
    deepEqual([tx.code, tx.memo, signatures(keplr), await balance(treasury)], [0, MARKUP, [method], held + BEYOND_DOUBLES]);
    const left = `${(before - BEYOND_DOUBLES - fee).toLocaleString("en")} ustake`;
    await until("the new balance", async () => (await fact(page, "Balance")).includes(left));
    await form.getByRole("link", { name: tx.hash }).click();
    equal(await fact(page, "Hash"), tx.hash);
  });

  test(`${kind} calls a contract with funds, and the fee and memo that the user chose in Keplr`, async (t) => {
    const before = await balance(queue);
    const { keplr, page, form, review, press, committed } = await open(t, signer, `contract/${queue}`);
    const fee = [{ denom: "ustake", amount: "77777" }];
    keplr.user = () => ({ memo: "from Keplr", gas: "765432", fee });
    await review({ Message: '{\n  "enqueue": {"value": 7}\n}', Funds: "1,500 ustake" });
    await press("Sign and send");
    const tx = await committed();
    deepEqual([tx.code, tx.memo, tx.gas_wanted, tx.fee, tx.messages[0].msg], [0, "from Keplr", 765432, fee, { enqueue: { value: 7 } }]);
    deepEqual([await fact(form, "Fee paid"), await balance(queue)], ["77,777 ustake", before + 1500n]);
    await card(page, "Transactions").getByRole("link", { name: tx.hash.slice(0, 10) }).waitFor();
    equal(await fact(page, "Balance"), `${(before + 1500n).toLocaleString("en")} ustake`);
  });
}

test("a declined signature sends nothing, and can be asked for again", async (t) => {
  const [to, before] = [await fresh(), await sequence(alice)];
  const { keplr, review, press, says, committed } = await open(t, alice, `wallet/${to}`);
  await review({ Amount: "5ustake" });
  keplr.user = (method) => method === "signDirect" && Promise.reject(new Error("Request rejected"));
  await press("Sign and send");
  await says("You declined in Keplr");
  keplr.user = () => {};
  await press("Sign and send");
  await committed();
  deepEqual([await balance(to), await sequence(alice)], [5n, before + 1]);
});

test("an edit, or another account, withdraws the offer to sign", async (t) => {
  const { keplr, page, form, review, press, says, committed } = await open(t, alice, `wallet/${await fresh()}`);
  const signButton = form.getByRole("button", { name: "Sign and send" });
  await review({ Amount: "5ustake" });
  await signButton.waitFor();
  await form.getByLabel("Amount").fill("6ustake");
  equal(await signButton.count(), 0);
  await review({});
  await signButton.waitFor();
  await keplr.choose(newcomer);
  await says("The account in Keplr has changed");
  await until("the new account", async () => (await fact(page, "Balance")) === "None");
  deepEqual([await signButton.count(), await fact(page, "Name"), await page.locator("#wallet").textContent()], [0, MARKUP, MARKUP]);
  await review({});
  await says(`no coins yet. Someone must first send ustake to ${newcomer.address}`);
  await keplr.choose(ledger);
  await review({});
  await press("Sign and send");
  equal((await committed()).messages[0].from_address, ledger.address);
});

test("mistakes are explained before Keplr is asked to sign", async (t) => {
  const [to, all] = [await fresh(), await balance(ledger.address)];
  for (const [path, mistakes] of [
    ["wallet", [
      [{ Recipient: `${to.slice(0, -6)}qqqqqq`, Amount: "1ustake" }, "checksum"],
      [{ Recipient: to, Amount: "1.5 ustake" }, "“1.5 ustake” is not an amount"],
      [{ Amount: " " }, "Give an amount"],
      [{ Amount: "3 nothing" }, "has 0 nothing, and needs 3"],
      [{ Amount: `${all}ustake` }, "with the fee"],
      [{ Amount: "1ustake", Memo: "m".repeat(5000) }, /memo/],
    ]],
    [`contract/${queue}`, [
      [{ Message: "{enqueue}" }, "That is not JSON"],
      [{ Message: '{"nonsense": {}}' }, /^(?!rpc error|\{).*unknown variant/],
      [{ Message: `{"enqueue": {"value": ${BEYOND_DOUBLES}}}` }, "cannot sign a JSON number beyond 2^53"],
    ]],
  ]) {
    const { keplr, review, says } = await open(t, ledger, path, { expected: /status of 500/ });
    for (const [values, explanation] of mistakes) {
      await review(values);
      await says(explanation);
    }
    deepEqual(signatures(keplr), []);
  }
});

test("a large number reaches the contract digit for digit", async (t) => {
  const { page, review, says } = await open(t, alice, `contract/${queue}`, { expected: /status of 500/ });
  const [message, simulated] = [`{"enqueue": {"value": ${BEYOND_DOUBLES}}}`, page.waitForRequest("**/simulate")];
  await review({ Message: message });
  match(atob((await simulated).postDataJSON().tx_bytes), new RegExp(String(BEYOND_DOUBLES)));
  await says("Error parsing");
});

test("a refused transaction and a failed one show their reasons", async (t) => {
  const { keplr, form, review, press, says, committed } = await open(t, alice, `contract/${queue}`);
  keplr.user = () => ({ fee: [{ denom: "ustake", amount: "1" }] });
  await review({ Message: '{"enqueue": {"value": 1}}' });
  await press("Sign and send");
  await says(/The node refused it: .*insufficient fee/);
  await review({});
  const gas = Number((await fact(form, "Gas")).replaceAll(",", ""));
  keplr.user = () => ({ gas: String(Math.floor(gas * 0.7)) });
  await press("Sign and send");
  deepEqual([(await committed()).code, await fact(form, "Result")], [11, "Failed"]);
  await says("out of gas");
});

test("when the node's answer is lost, trying again does not pay twice", async (t) => {
  const to = await fresh();
  const { keplr, page, review, press, says, committed } = await open(t, alice, `wallet/${to}`, { expected: /ERR_FAILED/ });
  await page.route("**/v1beta1/txs", (route) => route.fetch().then(() => route.abort()), { times: 1 });
  await review({ Amount: "9ustake" });
  await press("Sign and send");
  await says("It may have been sent");
  await until("the first try to run", async () => (await balance(to)) === 9n);
  await press("Try again");
  deepEqual([(await committed()).code, await balance(to), signatures(keplr).length], [0, 9n, 1]);
});

for (const [look, width, colorScheme] of LOOKS) {
  test(`the forms fit a ${look} window`, async (t) => {
    for (const [name, path, values] of [
      ["send", `wallet/${await fresh()}`, { Amount: "2,500,000 ustake" }],
      ["execute", `contract/${queue}`, { Message: '{"enqueue": {"value": 3}}', Funds: "10ustake" }],
    ]) {
      const { page, form, review, press, committed } = await open(t, alice, path, { viewport: { width, height: 800 }, colorScheme });
      await review(values);
      await fact(form, "Fee");
      await checkFit(page, `${name}-review-${look}`);
      await press("Sign and send");
      await committed();
      await checkFit(page, `${name}-done-${look}`);
    }
  });
}
