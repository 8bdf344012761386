// Headless Chromium, which notes whatever a page should never do.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import test from 'node:test';
import { chromium } from 'playwright-core';
import { cleanUp } from './clean-up.js';
import { PATIENCE_MS } from './wait.js';

function findChromium() {
  const found = process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, 'chromium'))
    .find((file) => fs.existsSync(file));
  assert.ok(found, 'chromium is not on PATH');
  return found;
}

// The address bar's pop-ups cost most of a second for each profile. This list takes the place of
// Playwright's own, so it goes on with that.
const UNWANTED = ['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'AcceptCHFrame',
  'AvoidUnnecessaryBeforeUnloadCheckSync', 'DestroyProfileOnBrowserClose', 'DialMediaRouteProvider',
  'GlobalMediaControls', 'HttpsUpgrades', 'LensOverlay', 'MediaRouter', 'PaintHolding', 'RenderDocument',
  'ThirdPartyStoragePartitioning', 'Translate'];

export const launch = () => chromium.launch({ executablePath: findChromium(),
  args: ['--disable-gpu', '--disable-quic', `--disable-features=${UNWANTED}`] });

// One browser for all of a file's tests. Closing it is a test, declared last, because Node 18 runs
// a file's after() hooks only once nothing is left to wait for.
export function withBrowser() {
  const browser = launch();
  setImmediate(() => test('the browser closes', async () => {
    await (await browser).close();
    assert.equal((await browser).isConnected(), false);
  }));
  return browser;
}

// Opens `url` in a new profile. `page.faults` gathers errors, violations of the content security
// policy, dialogs, and requests to anywhere else, which are stopped; any left when `t` ends fail it.
// `proxy` is a Playwright route handler for the page's own requests.
export async function open(t, browser, url, { proxy, ...options } = {}) {
  const context = await (await browser).newContext({ viewport: { width: 1280, height: 900 }, ...options });
  context.setDefaultTimeout(PATIENCE_MS);
  const page = Object.assign(await context.newPage(), { faults: [], requests: [] });
  const isOwn = (other) =>
    (url.startsWith('file:') ? other.href === url : other.origin === new URL(url).origin);
  await context.route((other) => !isOwn(other), (route) => {
    page.faults.push(`request to ${route.request().url()}`);
    return route.abort();
  });
  if (proxy) await context.route(isOwn, proxy);
  page.on('request', (request) => page.requests.push(request.url()));
  page.on('pageerror', (error) => page.faults.push(error.stack));
  page.on('console', (line) => ['error', 'warning'].includes(line.type()) && page.faults.push(line.text()));
  page.on('dialog', (dialog) => page.faults.push(`dialog ${dialog.message()}`) && dialog.dismiss());
  cleanUp(t, async () => {
    await context.close();
    // A test may stop its server, perhaps with a request on its way.
    assert.deepEqual(page.faults.filter((fault) => !/net::ERR_(CONNECTION|EMPTY)|of 503/.test(fault)), []);
  });
  await page.goto(url);
  return page;
}

// Presses Tab until the keyboard's focus is on `locator`.
export async function tabTo(page, locator) {
  const element = await locator.elementHandle();
  for (let presses = 0; presses < 80; presses++) {
    await page.keyboard.press('Tab');
    if (await element.evaluate((node) => node === node.ownerDocument.activeElement)) return;
  }
  assert.fail(`Tab never reaches ${locator}`);
}

export const fitsItsWidth = (page) =>
  page.locator('html').evaluate((html) => html.scrollWidth <= html.clientWidth);

// The text of each cell of each row.
export const cellsOf = (rows) =>
  rows.evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
