// What the tests of the stores share.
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
