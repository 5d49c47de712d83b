// Headless Chromium for the explorer's tests. CHROMIUM names the browser's binary, and SCREENSHOTS a folder
// for a picture of every page.
import { deepEqual, equal, ok } from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

const PATIENCE_MS = 90_000;
export const LOOKS = [["wide", 1200, "light"], ["narrow", 360, "dark"]];

export const launch = () => chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });

/** Opens a page of the explorer. The test fails on any console error but the expected, and on any request elsewhere. */
export async function openPage(t, browser, url, path = "", { expected = /^$/, prepare, ...options } = {}) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 900 }, ...options });
  const errors = [];
  page.setDefaultTimeout(PATIENCE_MS);
  page.on("console", (message) => message.type() === "error" && !expected.test(message.text()) && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("request", (request) => request.url().startsWith(url) || errors.push(`a request to ${request.url()}`));
  t.after(async () => {
    await page.close();
    deepEqual(errors, []);
  });
  await prepare?.(page);
  await page.goto(`${url}/explorer#/${path}`);
  await page.getByText("Live", { exact: true }).waitFor();
  return page;
}

export const card = (page, title) => page.locator("section").filter({ has: page.getByRole("heading", { name: title }) });
export const fact = (page, name) => page.locator(`dt:text-is("${name}") + dd`).first().textContent();

export async function until(what, probe) {
  for (const deadline = Date.now() + PATIENCE_MS; !(await probe()); await sleep(100)) ok(Date.now() < deadline, `gave up waiting for ${what}`);
}

/** Fails if anything is wider than its place. */
export async function checkFit(page, name) {
  const spilled = await page.evaluate(() => [document.documentElement, ...document.querySelectorAll(".card")].filter((e) => e.scrollWidth > e.clientWidth).length);
  for (const colorScheme of process.env.SCREENSHOTS ? ["light", "dark"] : []) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`), fullPage: true });
  }
  equal(spilled, 0, `${name} is too wide`);
}
