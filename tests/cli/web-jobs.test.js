// The server's page in headless Chromium: timelines and reports.
import assert from 'node:assert/strict';
import test from 'node:test';
import { cellsOf, open, withBrowser } from './support/browser.js';
import { Story, pdfPages, versions } from './support/stories.js';
import { FORGERY, alertOf, download, expectRefusals, goTo, serveStory, signIn,
  visit } from './support/web.js';

const browser = withBrowser();

test('a timeline job takes filters, shows its progress, and then each change', async (t) => {
  const { box, server, token } = serveStory(t, new Story().releases(versions(7)));
  const admin = token('lead', 'admin');
  const page = await visit(t, browser, `${server.url}/#timeline`, admin);
  const build = () => page.getByRole('button', { name: 'Build timeline' }).click();
  const refusal = await server.request(admin, 'POST audit/replay', { filters: { eventType: 'x' } });
  const types = await page.locator('[name=eventType] option').evaluateAll((all) => all.map((o) => o.value));
  assert.deepEqual(types, ['', ...refusal.json.error.message.split('give ')[1].split(/, | or /)]);
  await page.getByLabel('From').fill('2026-03-05');
  await page.getByLabel('To (UTC)').fill('2026-03-04');
  await build();
  assert.equal(await alertOf(page), 'the start 2026-03-05 is after the end 2026-03-04');
  expectRefusals(page, /400/);

  await page.evaluate(`new MutationObserver((changes) => {
    self.progress = [...self.progress ?? [], ...changes.flatMap(({ addedNodes }) => [...addedNodes])
      .filter((node) => node.querySelector?.('progress')).map((node) => node.textContent)];
  }).observe(document.body, { childList: true, subtree: true })`);
  await page.getByLabel('To (UTC)').fill('2026-03-05');
  await page.getByLabel('Event type').selectOption('Rollback');
  await build();
  await page.locator('.verdict.good').waitFor();
  assert.ok((await page.evaluate('self.progress')).includes('Rebuilding state: 42 of 42 records'));
  assert.deepEqual((await cellsOf(page.locator('#change tbody tr')))[0],
    ['~ modified', 'running[0].release', '"shop-2.3.0"', '"shop-2.2.0"']);
  assert.equal(await page.locator('[aria-label=Records] tbody tr').count(), 1);

  await goTo(page, 'Timeline');
  await page.getByLabel('Environment').fill('nowhere');
  await build();
  assert.match(await alertOf(page), /The job failed: .*nowhere/);
  await goTo(page, 'Timeline');
  await page.locator('tbody a').nth(1).waitFor();
  assert.deepEqual((await cellsOf(page.locator('tbody tr'))).map((cells) => cells[3]),
    ['failed', 'completed']);
  box.forceEdit(FORGERY);
  await build();
  assert.equal(await page.locator('.verdict.bad .word').innerText(), 'INVALID');
  assert.equal(await page.locator('#change').count(), 0);
});

test('behind a proxy with a prefix, a stream that is cut is an error and not a short timeline', async (t) => {
  const { server, token } = serveStory(t, new Story().releases(versions(1)));
  const admin = token('lead', 'admin');
  const { id } = (await server.request(admin, 'POST audit/replay', {})).json.data;
  let passes = (event) => !event.startsWith('event: replay.completed');
  const proxy = async (route) => {
    const url = route.request().url();
    assert.ok(url.startsWith(`${server.url}/relevi/`), url);
    const response = await route.fetch({ url: url.replace('/relevi/', '/') });
    const events = (await response.text()).split(/(?<=\n\n)/);
    await route.fulfill({ response, body: events.filter(passes).join('') });
  };
  const page = await open(t, browser, `${server.url}/relevi/#timeline?job=${id}`, { proxy });
  await signIn(page, admin);
  assert.match(await alertOf(page), /The connection broke before the job ended/);
  // As with a timeline longer than the page keeps, the last change must then be fetched by itself.
  passes = (event) => !/^event: replay.snapshot.*"snapshotIndex": ?6/s.test(event);
  await page.getByRole('button', { name: 'Try again' }).click();
  assert.match(await page.locator('#change h3').innerText(), /^Deployment of shop-2.0.0 to prod/);
  assert.equal(await page.getByText('The table has the first 6 of 7').count(), 1);
});

test('reports are made and downloaded, and one on invalid evidence is marked', async (t) => {
  const { box, server, token } = serveStory(t, new Story().releases(versions(2)));
  const page = await visit(t, browser, `${server.url}/#releases?name=shop-2.0.0`, token('auditor', 'viewer'));
  const make = async (format) => {
    await page.getByLabel('Format').selectOption(format);
    await page.getByRole('button', { name: 'Make report' }).click();
    return download(page, page.getByRole('button', { name: `Download ${format}` }));
  };
  await goTo(page, 'Report on this release');
  await page.getByLabel('Decision details').check();
  const pdf = await make('PDF');
  assert.equal(pdf.name, 'release_audit.pdf');
  const text = pdfPages(box, box.write('r.pdf', pdf.bytes)).join('');
  assert.match(text, /VALID.*shop-2\.0\.0.*412 tests, none failed/s);
  assert.doesNotMatch(text, /shop-2\.1\.0 denied/);

  box.forceEdit(FORGERY);
  assert.match((await make('HTML')).bytes.toString(), /<title>INVALID: Release audit/);
  assert.deepEqual(await page.locator('tbody .badge').allInnerTexts(), ['Invalid evidence', 'Valid']);
});
