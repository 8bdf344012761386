// The server's page in headless Chromium: what runs on each target.
import assert from 'node:assert/strict';
import test from 'node:test';
import { cellsOf, fitsItsWidth, open, tabTo, withBrowser } from './support/browser.js';
import { Fleet, MODIFIED, claim } from './support/fleet.js';
import { MARKUP } from './support/stories.js';
import { expectRefusals, goTo, signIn, visit } from './support/web.js';

const browser = withBrowser();
const rowsOf = async (page) => (await cellsOf(page.locator('[aria-label=Targets] > tbody > tr')))
  .map((cells) => cells.slice(1, -1).map((cell) => cell.trim()).join('|'));

test('targets come gravest first, and only one that is current and reporting is clean', async (t) => {
  const fleet = new Fleet(t);
  const targets = ['web-1', 'web-2', 'web-3', 'web-4', 'web-5', MARKUP[2]];
  const [old, current] = ['v1', 'v2'].map((release) => fleet.ship(release, { targets }));
  const report = (target, ...given) => fleet.report(given[0], given[1],
    { target, token: fleet.token(`host ${target}`, 'host', '--target', target) });
  await report('web-1', claim(current));
  await report('web-2', claim(current), { ageSeconds: 99999 });
  await report('web-3', claim(old), { ageSeconds: 1800 });
  await report('web-4', claim(current, 'unchecked'));
  await report(MARKUP[2], claim(current, 'drift', { findings: [{ ...MODIFIED, subject: MARKUP[0] }],
    findingCount: 3 }));

  const page = await visit(t, browser, fleet.server.url, fleet.admin,
    { viewport: { width: 360, height: 700 } });
  await page.getByText('As of').waitFor();
  assert.deepEqual(await rowsOf(page), [`${MARKUP[2]}|prod|Drifted|v2|v2`, 'web-2|prod|Silent|v2|v2',
    'web-4|prod|Not checked|v2|v2', 'web-3|prod|Behind|v1|v2', 'web-5|prod|Never reported||v2',
    'web-1|prod|Clean|v2|v2']);
  assert.deepEqual(await page.locator('.totals dd').allInnerTexts(), Array(6).fill('1'));
  await tabTo(page, page.locator('.opener').first());
  await page.keyboard.press('Enter');
  assert.deepEqual(await cellsOf(page.locator('[aria-label=Findings] > tbody > tr')),
    [['file.modified', `default › site › ${MARKUP[0]}`, 'this', 'that']]);
  assert.equal(await page.getByText('2 more').count(), 1);
  assert.equal(await page.locator('body :is(img, script)').count(), 0);
  assert.ok(await fitsItsWidth(page));
  await goTo(page, 'v1');
  await page.locator('.verdict.good').waitFor();
});

test('the list refreshes itself, and goes when the server does', async (t) => {
  const fleet = new Fleet(t);
  const page = await open(t, browser, fleet.server.url);
  await page.clock.install();
  await signIn(page, fleet.admin);
  await page.getByText('No targets yet').waitFor();
  await fleet.report(claim(fleet.ship('v1')));
  await page.clock.runFor(30_000);
  await page.locator('.badge.good').waitFor();
  await fleet.server.stop();
  await page.clock.runFor(30_000);
  assert.match(await page.getByRole('alert').innerText(), /The server cannot be reached/);
  assert.doesNotMatch(await page.locator('main').innerText(), /Clean|As of/);
  expectRefusals(page, /ERR_CONNECTION/);
});
