// The server's page, signed in to, on a ledger that holds a Story.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { open } from './browser.js';
import { Sandbox } from './sandbox.js';
import { served } from './server.js';

// Turns a Story's first denial into an allowance.
export const FORGERY =
  `UPDATE records SET body = replace(body, '"deny"', '"allow"') WHERE sequence = 11`;
export const alertOf = (page) => page.getByRole('alert').innerText();

export function serveStory(t, story, options = {}) {
  const box = new Sandbox(t);
  box.write('key.pem', story.key.privatePem, { mode: 0o600 });
  box.ok(['relevi', 'import', story.write(box), '--key', box.path('key.pem')]);
  box.write('trust.json', box.ok('relevi key export').stdout);
  return served(t, { box, ...options });
}

export async function signIn(page, token) {
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
}

export async function visit(t, browser, url, token, options) {
  const page = await open(t, browser, url, options);
  await signIn(page, token);
  await page.getByRole('button', { name: 'Sign out' }).waitFor();
  return page;
}

// The old view outlasts the click for a moment, and must not be taken for the new one.
export async function goTo(page, view) {
  const link = page.getByRole('link', { name: view, exact: true });
  await link.waitFor();
  const heading = await page.locator('h1').elementHandle();
  await link.click();
  await heading.waitForElementState('hidden');
}

// Chromium logs each request that fails. These were meant to.
export function expectRefusals(page, pattern) {
  const logged = page.faults.splice(0);
  assert.ok(logged.length > 0 && logged.every((line) => pattern.test(line)), logged.join('\n'));
}

export async function download(page, control) {
  const [file] = await Promise.all([page.waitForEvent('download'), control.click()]);
  return { name: file.suggestedFilename(), bytes: fs.readFileSync(await file.path()) };
}
