// What the tests of keys share. Commands are awaited, since a Vault may live in this process.
import assert from 'node:assert/strict';
import { fakeDigest, REQUESTER } from './sandbox.js';

export const ALGORITHMS = ['Ed25519', 'ES256', 'RS256'];
export const PRIVATE = { mode: 0o600 };

export const decide = (box, release = 'shop-1', options = {}) =>
  box.start(['relevi', 'decide', '--release', release, '--env', 'prod', '--requester', REQUESTER,
    '--image', `api=registry.example/api@${fakeDigest(1)}`, '--json'], options);

export async function succeed(box, command, options) {
  return (await box.start(command, options)).expect(0);
}

// Saves the trust file as it is now, under `name`.
export const saveTrust = (box, name, ...flags) =>
  box.write(name, box.ok(['relevi', 'key', 'export', flags]).stdout);

export const check = (box, bundle, trust, ...flags) =>
  box.run(['relevi-verify', 'check', bundle, '--trust', trust, flags]);

// Decides, exports, and has the auditor's program accept the result. Gives the decision.
export async function assertSigns(box, trust = saveTrust(box, 'trust.json'), release = 'shop-1') {
  const decision = (await decide(box, release)).expect(0).json;
  await succeed(box, 'relevi export -o signed.tar');
  check(box, 'signed.tar', trust).expect(0, 'VALID');
  return decision;
}

export const sql = (box, text) => box.sql(text).expect(0).stdout;

export function dump(box) {
  const rows = box.store.dump(box);
  assert.match(rows, /INSERT INTO (relevi\.)?records/);
  return rows;
}

// Runs `action`, and asserts that no row of the ledger changed.
export async function untouched(box, action) {
  const before = dump(box);
  const result = await action();
  assert.equal(dump(box), before);
  return result;
}

// What someone who can write the database, but cannot sign, can do.
export const plantLocator = (box, locator) =>
  sql(box, `UPDATE key_locators SET locator = '${locator}'`);

export function assertHides(result, secret) {
  assert.ok(!(result.stdout + result.stderr).includes(secret), `shown: ${result.stderr}`);
}

// Runs a shell command on a terminal, and types `answer` once the echo is off.
export function onTerminal(box, command, answer) {
  box.write('typist.sh', `
    until test -s terminal && stty -a -F "$(cat terminal)" | grep -q ' -echo '; do
      sleep 0.05; ((++waited < 400)) || exit
    done
    echo '${answer}'
    until test -e finished; do sleep 0.05; done`);
  return box.shell(`rm -f terminal finished; bash typist.sh |
    script -qefc 'tty > terminal; ${command}; status=$?; touch finished; exit $status' /dev/null`);
}
