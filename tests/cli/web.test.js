// The server's page in headless Chromium: signing in, roles and releases.
import assert from 'node:assert/strict';
import test from 'node:test';
import { cellsOf, fitsItsWidth, open, tabTo, withBrowser } from './support/browser.js';
import { approval, person } from './support/history.js';
import { OWN_ADDRESS, served } from './support/server.js';
import { LONG_NAME, MARKUP, SCRIPTS, Story, pdfPages, versions } from './support/stories.js';
import { FORGERY, alertOf, download, expectRefusals, goTo, serveStory, signIn,
  visit } from './support/web.js';

const browser = withBrowser();
const views = (page) => page.locator('nav a').allInnerTexts();

test('a token signs in, stays out of addresses, and is forgotten when it is revoked', async (t) => {
  const { box, server, token } = served(t);
  const secret = token('auditor', 'viewer');
  const page = await open(t, browser, `${server.url}/#reports`);
  const kept = () => page.evaluate('JSON.stringify([{ ...sessionStorage }, { ...localStorage }])');
  await signIn(page, 'two wörds');
  assert.match(await alertOf(page), /A token is one word/);
  await signIn(page, 'rlv_wrong');
  assert.match(await alertOf(page), /token/);
  expectRefusals(page, /401/);
  await signIn(page, ` ${secret} `);
  await page.getByText('No report has been made yet').waitFor();
  await page.reload();
  await goTo(page, 'Releases');
  await page.getByText('No releases yet').waitFor();
  assert.equal(await kept(), JSON.stringify([{ 'relevi.token /': secret }, {}]));
  assert.deepEqual(await page.context().cookies(), []);
  await page.getByRole('button', { name: 'Sign out' }).click();
  assert.equal(await kept(), '[{},{}]');
  await signIn(page, secret);
  await page.getByText('No releases yet').waitFor();
  box.ok('relevi token revoke auditor');
  await goTo(page, 'Timeline');
  await page.getByLabel('Token').waitFor();
  assert.match(await alertOf(page), /revoked/);
  assert.equal(await kept(), '[{},{}]');
  expectRefusals(page, /401/);
  assert.equal(await page.getByText('not encrypted').count(), 0);
  await page.addInitScript("Object.defineProperty(self, 'isSecureContext', { value: false })");
  await page.reload();
  await page.getByText('This connection is not encrypted').waitFor();
  assert.ok(![...page.requests, page.url(), server.log].join().includes(secret));
});

test('each role is offered only what it may do', async (t) => {
  const { server, token } = served(t);
  const everything = ['Targets', 'Releases', 'Timeline', 'Reports'];
  const page = await open(t, browser, `${server.url}/#timeline`);
  for (const [role, offered, shown] of [
    ['viewer', everything, 'Only an admin or an owner'], ['member', everything, 'Only an admin or an owner'],
    ['admin', everything, 'Build timeline'], ['owner', everything, 'Build timeline'],
    ['pipeline', ['Targets', 'Releases'], 'Not available'], ['host', ['Targets'], 'Not available'],
  ]) {
    await signIn(page, token(`the-${role}`, role));
    await page.getByText(shown).waitFor();
    assert.deepEqual(await views(page), offered, role);
    assert.equal(await page.locator('form').count(), shown === 'Build timeline' ? 1 : 0, role);
    await page.getByRole('button', { name: 'Sign out' }).click();
  }
  const plain = served(t, { flags: ['--no-timeline-jobs'] });
  const other = await visit(t, browser, plain.server.url, plain.token('boss', 'owner'));
  assert.deepEqual(await views(other), ['Targets', 'Releases', 'Reports']);
});

test('the page needs no token, allows nothing inline, and has no other files', async (t) => {
  const { server } = served(t);
  const { headers } = (await server.request(null, 'GET /')).expect(200);
  assert.match(headers['content-security-policy'], /^default-src 'none'; script-src 'self'; style-src/);
  assert.doesNotMatch(headers['content-security-policy'], /unsafe/);
  for (const name of ['page.c', '..%2Fmain.c']) {
    (await server.request(null, `GET /web/agent/server/page/${name}`))
      .expect(404, 'not_found', 'the web page has no such file');
  }
});

test('a release shows its verified chain and gates, by keyboard, and says when it is broken', async (t) => {
  const story = new Story().releases(versions(2));
  const { box, server, token } = serveStory(t, story);
  const page = await visit(t, browser, `${server.url}/#releases`, token('auditor', 'viewer'));
  await tabTo(page, page.getByRole('link', { name: 'shop-2.1.0' }));
  await page.keyboard.press('Enter');
  assert.equal(await page.locator('.verdict.good .word').innerText(), 'VALID');
  assert.equal(await page.locator(':focus').innerText(), 'Release shop-2.1.0');
  assert.deepEqual(await page.locator('.chain h3').allInnerTexts(),
    ['Allowed: dev', 'Deployed: dev', 'Allowed: staging', 'Deployed: staging', 'Denied: prod']);
  assert.deepEqual((await cellsOf(page.locator('.chain tbody tr'))).slice(1), [
    ['tests', 'passed', '412 tests, none failed'],
    ['scan (vulnerabilities)', 'failed', '1 critical vulnerability, where 0 are allowed']]);

  const packet = await download(page, page.getByRole('button', { name: 'JSON' }).last());
  assert.deepEqual([packet.name, JSON.parse(packet.bytes)], ['evidence-11.json', story.records[11]]);
  box.write('p.pdf', (await download(page, page.getByRole('button', { name: 'PDF' }).last())).bytes);
  assert.ok(pdfPages(box, 'p.pdf').join('').includes(story.records[11].id));
  box.write('b.tar.gz', (await download(page, page.getByRole('button', { name: 'Download bundle' }))).bytes);
  box.run('relevi-verify check b.tar.gz --trust trust.json').expect(0, 'VALID');

  box.forceEdit(FORGERY);
  await page.reload();
  assert.equal(await page.locator('.verdict.bad .word').innerText(), 'INVALID');
  assert.match(await page.locator('main').innerText(), /record 11: the content was changed/);
  assert.equal(await page.locator('.chain > .good').count(), 0);
  assert.match(await page.locator('.chain h3').last().innerText(), /Not verified/);
});

test('in a chain, a bare address stands once and no name passes for an address', async (t) => {
  const story = new Story();
  story.decide('shop', 'prod', (content) => {
    content.actors.approvers = [{ name: 'a@example.com', email: 'a@example.com' },
      { name: 'Lead <lead@example.com>' }].map((who) => approval({ id: who.name, ...who }));
  });
  const { server, token } = serveStory(t, story);
  const page = await visit(t, browser, `${server.url}/#releases?name=shop`, token('auditor', 'viewer'));
  assert.equal(await page.locator('dt:text-is("Approvers") + dd').textContent(),
    '<a@example.com>: approved\n"Lead <lead@example.com>": approved');
});

test('a deployment is shown with its decision\'s approvers, and one that it adds as claimed', async (t) => {
  const story = new Story();
  story.deploy(story.allow('shop', 'prod'), (content) => {
    content.actors.approvers = [approval(person('Owner'))];
  });
  const { server, token } = serveStory(t, story);
  const page = await visit(t, browser, `${server.url}/#releases?name=shop`, token('auditor', 'viewer'));
  const fact = (label) => page.locator(`.chain > li:last-child dt:text-is("${label}") + dd`).textContent();
  assert.equal(await fact('Approvers'), 'Lead <lead@example.com>: approved');
  assert.equal(await fact('Claimed, but not in its decision'), 'Owner <owner@example.com>: approved');
});

test('names stay text, and each leads to its own chain, on a phone too', async (t) => {
  const names = [...MARKUP, SCRIPTS[0], SCRIPTS[3], LONG_NAME, '..', 'a/b?c#d&e=%41+f'];
  const story = new Story();
  for (const name of names) story.promote(name, 'prod', { comment: `${MARKUP[2]}\u202e` });
  const { server, token } = serveStory(t, story);
  const page = await visit(t, browser, `${server.url}/#releases`, token(MARKUP[2], 'viewer'),
    { viewport: { width: 360, height: 700 } });
  await page.locator('tbody').waitFor();
  assert.deepEqual(await page.locator('tbody a').allTextContents(), [...names].reverse());
  for (const name of [MARKUP[0], LONG_NAME, ...names.slice(-2)]) {
    await goTo(page, name);
    await page.locator('.verdict.good').waitFor();
    assert.equal(await page.locator('h1').innerText(), `Release ${name}`);
    assert.ok((await page.locator('.chain').innerText()).includes(`approved, “${MARKUP[2]}\\u202e”`));
    assert.equal(await page.locator('body :is(img, b, script)').count(), 0);
    assert.ok(await fitsItsWidth(page), name);
    await goTo(page, 'Releases');
  }
  await page.getByLabel('Release name').fill('nothing');
  await page.keyboard.press('Enter');
  await page.getByText('The ledger has no release of this name').waitFor();
});

test('long lists go on, and a server that is away is an error that can be tried again', async (t) => {
  const story = new Story();
  story.promote('oldest', 'dev');
  for (let count = 0; count < 101; count++) story.promote('busy', 'dev');
  const { box, server, token } = serveStory(t, story, { flags: ['--listen', `${OWN_ADDRESS}:0`] });
  const page = await visit(t, browser, `${server.url}/#releases`, token('auditor', 'viewer'));
  await page.getByText('From the newest 200 packets').waitFor();
  assert.deepEqual(await page.locator('tbody a').allInnerTexts(), ['busy']);
  await page.getByRole('button', { name: 'Look further back' }).click();
  await page.getByRole('link', { name: 'oldest' }).waitFor();
  await goTo(page, 'busy');
  for (const count of [100, 200]) {
    await page.locator('.chain > li').nth(count - 1).waitFor();
    assert.equal(await page.locator('.chain > .good').count(), count);
    await page.getByRole('button', { name: 'Show more' }).click();
  }
  await page.getByRole('button', { name: 'Show more' }).waitFor({ state: 'hidden' });
  assert.equal(await page.locator('.chain > .good').count(), 202);

  await server.stop();
  await goTo(page, 'Releases');
  assert.match(await alertOf(page), /The server cannot be reached/);
  expectRefusals(page, /ERR_CONNECTION/);
  served(t, { box, flags: ['--listen', `${OWN_ADDRESS}:${server.port}`] });
  await page.getByRole('button', { name: 'Try again' }).click();
  await page.getByRole('link', { name: 'busy' }).waitFor();
});
