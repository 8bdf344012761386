// The HTML report in headless Chromium. open() fails a test on any error, dialog or outside request.
import assert from 'node:assert/strict';
import test from 'node:test';
import { pathToFileURL } from 'node:url';
import { cellsOf, fitsItsWidth, open, tabTo, withBrowser } from './support/browser.js';
import { omitted, rootHash } from './support/forge.js';
import { Sandbox } from './support/sandbox.js';
import { LONG_NAME, MARKUP, SCRIPTS, Story, pdfPages, versions } from './support/stories.js';

const browser = withBrowser();
const HTML = ['--format', 'html', '-o', 'r.html'];
const view = (t, box, options) => open(t, browser, pathToFileURL(box.path('r.html')).href, options);

function report(t, story, type = 'release_audit') {
  const box = new Sandbox(t);
  box.ok([story.save(box), '--type', type, HTML]);
  return box;
}

const colourOf = (locator) =>
  locator.evaluate((node) => node.ownerDocument.defaultView.getComputedStyle(node).backgroundColor);

test('the verdict, totals, checkpoint and keys are there with and without JavaScript', async (t) => {
  const story = new Story().releases(versions(7));
  const box = report(t, story);
  for (const javaScriptEnabled of [true, false]) {
    const page = await view(t, box, { javaScriptEnabled });
    assert.equal(await page.title(), 'VALID: Release audit');
    assert.equal(await page.locator('.verdict.good .word').innerText(), 'VALID');
    assert.deepEqual(await page.locator('.totals dd').allInnerTexts(),
      ['0', '21', '1', '18', '1', '1', '4 min 0 s']);
    assert.equal(await page.getByText(rootHash(story.records)).count(), 1);
    assert.equal(await page.getByRole('cell', { name: story.key.ref }).count(), 1);
    assert.equal(await page.getByText('need JavaScript').count(), javaScriptEnabled ? 0 : 1);
    assert.equal(page.requests.length, 1);
  }
});

test('invalid evidence shows its problems and nothing else; partial evidence is not green', async (t) => {
  const box = new Sandbox(t);
  const story = new Story().releases(versions(2));
  const forged = structuredClone(story.records);
  forged[3].signature = forged[0].signature;
  box.run([story.save(box, { lines: forged }), '--type', 'change_log', HTML]).expect(1, 'INVALID');
  for (const javaScriptEnabled of [true, false]) {
    const page = await view(t, box, { javaScriptEnabled });
    assert.equal(await page.locator('.verdict.bad .word').innerText(), 'INVALID');
    assert.match(await page.locator('table').innerText(), /record 3\s.*signature/);
    assert.doesNotMatch(await page.locator('main').innerText(), /shop-2|Promotions/);
  }
  const lines = story.records.map((record, index) => (index <= 6 ? record : omitted(story.records, index)));
  const manifest = story.manifest({ lines, scope: { release: 'shop-2.0.0' } });
  box.ok([story.save(box, { lines, manifest }), '--type', 'release_audit', HTML]);
  assert.equal(await (await view(t, box)).locator('.verdict.caution .word').innerText(), 'VALID BUT PARTIAL');
});

test('the picture has each release where and when it ran, and a sign opens its change', async (t) => {
  const page = await view(t, report(t, new Story().releases(versions(7))));
  assert.deepEqual(await page.locator('.flow .lane').allTextContents(), ['dev', 'staging', 'prod']);
  const bars = page.locator('.bar', { hasText: 'in prod' });
  assert.deepEqual((await bars.locator('title').allTextContents()).map((title) => title.split('\n')[0]),
    [0, 2, 3, 2, 4, 6].map((minor) => `shop-2.${minor}.0`));
  const [first, second] = await Promise.all([0, 1].map((at) => bars.nth(at).locator('rect').boundingBox()));
  const rollback = await page.locator('.flow .sign.rollback').boundingBox();
  assert.ok(Math.abs(first.x + first.width - second.x) < 2 && first.y === second.y && rollback.y > first.y);
  await page.locator('.flow .sign.rollback').click();
  assert.deepEqual((await cellsOf(page.locator('#change tbody tr')))[0],
    ['~ modified', 'running[0].release', '"shop-2.3.0"', '"shop-2.2.0"']);
  assert.equal(await page.locator('#change del').first().innerText(), 'shop-2.3.0');
  assert.equal(await page.locator('#change ins').first().innerText(), 'shop-2.2.0');
  const [before, after] = ['.before', '.after'].map((side) => page.locator(`#change ${side}`).first());
  assert.notEqual(await colourOf(before), await colourOf(after));
});

test('everything works by keyboard, and null is not absent', async (t) => {
  const page = await view(t, report(t, new Story().releases(versions(7))));
  const place = () => page.locator('.stepper [role=status]').innerText();
  await tabTo(page, page.locator('.flow'));
  await page.keyboard.press('Home');
  await page.keyboard.press('ArrowRight');
  assert.equal(await place(), 'Change 2 of 41');
  assert.ok((await cellsOf(page.locator('#change tbody tr')))
    .some((cells) => cells.join('|') === '+ added|running[0].override|absent|null'));
  await page.keyboard.press('+');
  assert.equal(await page.getByText('Part of the history').count(), 1);
  await page.keyboard.press('-');
  assert.equal(await page.getByText('Part of the history').count(), 0);
  await tabTo(page, page.getByRole('slider'));
  await page.keyboard.press('End');
  assert.equal(await place(), 'Change 41 of 41');
  await tabTo(page, page.getByRole('button', { name: 'Details of 2', exact: true }));
  await page.keyboard.press('Enter');
  assert.match(await page.locator('.details h3').innerText(), /^Deployment of shop-2.0.0 to dev/);
  await page.keyboard.press('Space');
  assert.equal(await page.locator('.details').count(), 0);
});

test('a long table is paged and searched, and is printed whole', async (t) => {
  const box = report(t, new Story().releases(versions(28)));
  const page = await view(t, box);
  const history = page.locator('section', { has: page.getByRole('heading', { name: 'History' }) });
  const status = () => history.getByRole('status').innerText();
  assert.equal(await status(), 'Rows 1–25 of 164');
  assert.equal(await page.getByText('Part of the history').count(), 1);
  await history.getByRole('button', { name: 'Next' }).click();
  assert.equal((await cellsOf(history.locator('tbody tr')))[0][1], '26');
  box.write('print.pdf', await page.pdf({ preferCSSPageSize: true }));
  assert.equal(pdfPages(box, 'print.pdf').join('').match(/^ *\d+ +2026-\d\d-\d\d /gm).length, 164 + 1);
  await history.getByRole('searchbox').fill('DENIED shop-2.22');
  assert.equal(await status(), 'Rows 1–1 of 1 that match “DENIED shop-2.22”, among 164');
  await history.getByRole('searchbox').fill('nothing like it');
  assert.match(await status(), /^Rows: 0 that match/);
});

test('names stay text and inside the page, in the dark and on a phone too', async (t) => {
  const names = [...MARKUP, ...SCRIPTS, LONG_NAME];
  const story = new Story();
  for (const name of [...names, 'safe\u202egnp\u200b']) story.promote(name, MARKUP[1]);
  const box = new Sandbox(t);
  box.ok([story.save(box), '--type', 'release_audit', '--env', MARKUP[1], HTML]);
  const colours = new Set();
  for (const options of [{}, { colorScheme: 'dark', viewport: { width: 360, height: 700 } }]) {
    const page = await view(t, box, options);
    const shown = (await cellsOf(page.locator('#table-releases tbody tr'))).flat();
    for (const name of [...names, 'safe\\u202egnp\\u200b']) assert.ok(shown.includes(name), name);
    assert.ok((await page.locator('#grounds dd').allInnerTexts()).includes(MARKUP[1]));
    assert.equal(await page.locator('main :is(img, b, script)').count(), 0);
    assert.ok(await fitsItsWidth(page));
    colours.add(await colourOf(page.locator('body')));
  }
  assert.equal(colours.size, 2);
});

test('a line break in a name adds no approver to a change', async (t) => {
  const story = new Story();
  story.ship('shop-1', 'prod',
    (c) => { c.actors.approvers = [{ id: '1', name: 'Intern\nLead', action: 'approved' }]; });
  const page = await view(t, report(t, story));
  await page.getByRole('button', { name: 'Details of 2', exact: true }).click();
  assert.ok((await page.locator('.details dd').allInnerTexts()).includes('Intern\\nLead'));
});

test('the policy lets no other script run, and the verdict outlives a refused script', async (t) => {
  const box = report(t, new Story().releases(versions(1)));
  box.write('r.html', box.read('r.html').replace('<script type="module">', '$&document.title = "ran";'));
  const page = await view(t, box);
  assert.equal(await page.title(), 'VALID: Release audit');
  assert.equal(await page.getByText('need JavaScript').count(), 1);
  assert.match(page.faults.splice(0).join(), /Content Security Policy/);
});

test('a report on one packet, or on no release at all, shows without a picture', async (t) => {
  const story = new Story();
  const empty = await view(t, report(t, story));
  assert.equal(await empty.locator('.flow').count(), 0);
  const box = new Sandbox(t);
  const packet = story.promote('shop-1', 'prod');
  box.ok([story.save(box), '--packet', packet.id, HTML]);
  assert.equal(await (await view(t, box)).getByRole('cell', { name: packet.contentHash }).count(), 1);
});
