// Drives the explorer of a development chain in headless Chromium.
import { deepEqual, equal, match } from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { attribute, commands, startChain } from "../devchain.mjs";
import { card, checkFit, fact, launch, LOOKS, openPage, until } from "./browser.mjs";

const MARKUP = `<img src=x onerror="window.hacked=1"><b>bold</b>`;

let chain = await startChain();
const { send, deploy } = commands(chain.url);
const rpc = async (path) => (await (await fetch(chain.url + path)).json()).result;

const queue = await deploy("queue", MARKUP, {});
const reflect = await deploy("reflect", "mirror", {});
const enqueue = (value) => ({ wasm: { execute: { contract_addr: queue, msg: btoa(JSON.stringify({ enqueue: { value } })), funds: [] } } });
const reflected = (msgs, ...flags) => send("wasm", "execute", reflect, JSON.stringify({ reflect_msg: { msgs } }), ...flags);
await reflected(Array.from({ length: 24 }, (_, i) => enqueue(i + 1)));
const called = await reflected([enqueue(25)], "--note", MARKUP);
const failed = await reflected([enqueue(MARKUP)], "--gas", "900000");
const sender = attribute(called, "fee_payer");

const browser = await launch();

// Only from here on does the test runner take over. A failure above ends the process, and with it the chain.
after(async () => {
  await browser.close();
  await chain.stop();
});

const open = (t, path, options) => openPage(t, browser, chain.url, path, options);
const shownHeight = async (page) => Number((await page.locator(".tiles strong").first().textContent()).replaceAll(",", ""));

async function search(page, term) {
  await page.getByRole("searchbox").fill(term);
  await page.keyboard.press("Enter");
}

test("a transaction appears live and opens, by keyboard too", async (t) => {
  const page = await open(t);
  const { txhash, height } = await send("bank", "send", "dev0", queue, "1234ustake");
  const link = card(page, "Latest transactions").getByRole("link", { name: txhash.slice(0, 10) });
  await link.focus();
  await send("bank", "send", "dev0", queue, "1ustake");
  await sleep(1500); // long enough for the list to have moved on, had the focus not held it
  await page.keyboard.press("Enter");
  equal(await fact(page, "Hash"), txhash);
  equal(await fact(page, "amount"), "1,234 ustake");
  await page.locator("dd").getByRole("link", { name: Number(height).toLocaleString("en"), exact: true }).click();
  await card(page, "Transactions").getByRole("link", { name: txhash.slice(0, 10) }).waitFor();
});

test("search finds a height, either kind of hash and either kind of address, and explains the rest", async (t) => {
  const page = await open(t);
  for (const [term, shown] of [
    [" 1 ", "Block 1"],
    [called.txhash.toLowerCase(), "Success"],
    [(await rpc("/ditto_block?height=2")).hash, "Block 2"],
    [sender, "Sequence"],
    [queue.toUpperCase(), "Checksum"],
    ["999999999", "must be less than or equal to"],
    ["0".repeat(64), "knows nothing with that hash"],
    [sender.slice(0, -6) + "qqqqqq", "checksum"],
    [MARKUP, `“${MARKUP}” is not a height`],
  ]) {
    await search(page, term);
    await page.locator("main").getByText(shown).first().waitFor();
  }
});

test("a contract is queried from the form, and its state comes in pages", async (t) => {
  const page = await open(t, `contract/${queue}`);
  const form = card(page, "Query");
  for (const [query, answer] of [['{"sum": {}}', '{"sum":325}'], ["{sum}", "That is not JSON"], ['{"nonsense": {}}', "unknown variant"]]) {
    await form.getByRole("textbox").fill(query);
    await form.getByRole("button").click();
    await form.getByText(answer).waitFor();
  }
  const state = card(page, "State");
  await state.getByRole("button", { name: "Next" }).click();
  await state.getByText("Page 2").waitFor();
  equal(await state.locator("tbody tr").count(), 5);
  match(await state.locator("tbody tr").last().textContent(), /\\x00\\x00\\x00\\x18.*"value":25/s);
});

test("a failed transaction shows its error and call path", async (t) => {
  const page = await open(t, `tx/${failed.txhash}`);
  const steps = card(page, "Error 5").getByRole("listitem");
  await steps.first().waitFor();
  deepEqual(await steps.allTextContents(), [`execute ${reflect}`, `execute ${queue}`]);
  await page.locator("dd").getByRole("link").first().click();
  match(await card(page, "Transactions").locator("tbody tr").textContent(), /Execute contract.*Failed/);
});

test("markup from the chain shows as text", async (t) => {
  for (const [path, name] of [[`tx/${called.txhash}`, "Memo"], [`contract/${queue}`, "Label"]]) {
    const page = await open(t, path);
    equal(await fact(page, name), MARKUP);
    deepEqual([await page.locator("main img, main b").count(), await page.evaluate(() => window.hacked)], [0, undefined]);
  }
});

test("a denom shows its supply, admin, hook and metadata, and is found from a balance and by search", async (t) => {
  const denom = `factory/${sender}/gold`;
  const metadata = { base: denom, display: denom, name: MARKUP, symbol: "G", denom_units: [{ denom }] };
  for (const args of [["create-denom", "gold"], ["mint", `1234${denom}`], ["set-denom-metadata", JSON.stringify(metadata)], ["set-beforesend-hook", denom, queue]]) {
    await send("tokenfactory", ...args);
  }
  const page = await open(t, `account/${sender}`, { expected: /status of 404/, viewport: { width: 360, height: 800 } }); // for absent metadata
  await page.locator("dd").getByRole("link", { name: denom }).click();
  deepEqual(await Promise.all(["Supply", "Admin", "Hook", "Name"].map((name) => fact(page, name))), ["1,234", sender, queue, MARKUP]);
  await checkFit(page, "denom");
  for (const [term, shown] of [["ustake", "no more can be minted"], [denom, "can refuse"], [`${denom}en`, "has no coins called"]]) {
    await search(page, term);
    await page.locator("main").getByText(shown).waitFor();
  }
});

test("another site's page cannot operate the switches", async (t) => {
  const site = createServer((_, response) => response.end("another site")).listen(0, "127.0.0.1");
  await once(site, "listening");
  const page = await browser.newPage();
  t.after(() => page.close().then(() => site.close()));
  await page.goto(`http://127.0.0.1:${site.address().port}`);
  await page.evaluate(async (url) => {
    const post = { method: "POST", body: '{"on":true}', headers: { "Content-Type": "application/json" } };
    await Promise.allSettled([fetch(url, post), fetch(url, { ...post, mode: "no-cors" })]);
  }, `${chain.url}/explorer/dev/attack`);
  equal((await (await fetch(`${chain.url}/explorer/dev/switches`)).json()).attack, false);
});

test("test traffic shows in the throughput", async (t) => {
  const page = await open(t);
  const total = async () => Number((await rpc("/tx_search?query=tx.height>0&per_page=1")).total_count);
  const before = await total();
  await page.getByRole("button", { name: "Send test traffic" }).click();
  await until("the traffic", async () => (await total()) > before + 20);
  await page.getByRole("img", { name: /^Throughput: at most [1-9][\d,]+ tx/ }).waitFor();
});

test("under attack, fallback blocks appear and the height keeps rising", async (t) => {
  const page = await open(t);
  const [attack, latest] = [page.getByRole("switch"), card(page, "Latest blocks").locator("tbody tr").first()];
  await attack.click();
  await page.getByRole("switch", { checked: true }).waitFor();
  await latest.getByText("Fallback").waitFor();
  const height = await shownHeight(page);
  await until("more blocks", async () => (await shownHeight(page)) >= height + 3);
  await page.locator(".chart rect.fallback").first().waitFor({ state: "attached" });
  await attack.click();
  await latest.getByText("Fast path").waitFor();
});

test("a validator stops, leaves the rota and comes back", async (t) => {
  const page = await open(t);
  const row = card(page, "Validators").locator("tbody tr").last();
  await row.getByRole("button", { name: "Stop" }).click();
  await row.getByText("Stopped").waitFor();
  await row.getByText("Off the rota").waitFor();
  await row.getByRole("button", { name: "Restart" }).click();
  await row.getByText("Connected").waitFor();
});

for (const [look, width, colorScheme] of LOOKS) {
  test(`every page fits a ${look} window`, async (t) => {
    const pages = {
      overview: "", block: `block/${called.height}`, tx: `tx/${called.txhash}`, failed: `tx/${failed.txhash}`,
      account: `account/${sender}`, contract: `contract/${queue}`, unknown: `tx/${"0".repeat(64)}`, error: "block/999999999",
    };
    for (const [name, path] of Object.entries(pages)) {
      const page = await open(t, path, { viewport: { width, height: 800 }, colorScheme });
      await page.locator("main section").first().waitFor();
      await until(`the ${name} page to load`, async () => (await page.getByText("Loading…").count()) === 0);
      await checkFit(page, `${name}-${look}`);
      await page.close();
    }
  });
}

test("the page reconnects by itself, even to a new chain", async (t) => {
  const page = await open(t, "", { expected: /ERR_CONNECTION|ERR_EMPTY_RESPONSE|WebSocket connection|503/ });
  await card(page, "Latest transactions").getByRole("link").first().waitFor();
  await chain.stop();
  await page.getByText("Reconnecting").waitFor();
  chain = await startChain({ port: chain.port });
  await page.getByText("Live", { exact: true }).waitFor();
  await page.getByText("No transactions yet.").waitFor();
});
