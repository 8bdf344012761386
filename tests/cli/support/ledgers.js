// What the tests of the stores share.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { REQUESTER, Sandbox, fakeDigest } from './sandbox.js';

export const IMAGE = ['--image', `api=api@${fakeDigest(1)}`];
export const DECIDE = ['relevi', 'decide', '--release', 'a', '--env', 'prod', '--requester',
  REQUESTER, IMAGE];
// LeakSanitizer cannot run under a tracer.
export const TRACED = { env: { ASAN_OPTIONS: 'detect_leaks=0:exitcode=99' } };

// A ledger of three records and one attachment.
export function shipped(t, box = new Sandbox(t)) {
  box.init().ship('a', 'prod', IMAGE, '--attach', `sbom=${box.write('bom', 'x')}`);
  return box;
}

// Imports a forged history, with its key.
export function restore(box, forge, ...flags) {
  const key = box.write(`${forge.key.ref.slice(-8)}.pem`, forge.key.privatePem, { mode: 0o600 });
  return box.ok(['relevi', 'import', forge.write(box), '--key', key, flags]);
}

export async function until(what, holds) {
  for (const deadline = Date.now() + 120_000; !await holds(); await sleep(10)) {
    assert.ok(Date.now() < deadline, `waited in vain until ${what}`);
  }
}
