// docs/server.md from top to bottom, as it is written but for its hosts' names.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import { policyOf } from './support/policies.js';
import { PASSWORD, Postgres, SUPERUSER, tool } from './support/postgres.js';
import { ROOT, Sandbox } from './support/sandbox.js';
import { Server, makeCertificate } from './support/server.js';

test('a team gets from nothing to a shared ledger, backs it up, restores it and moves it', async (t) => {
  const postgres = Postgres.start(t);
  const box = new Sandbox(t);
  makeCertificate(box);
  box.write('policy.yaml', policyOf('{type: promoted_from, environment: staging}'));
  box.write('public/index.html', 'hello');
  Object.assign(box.env, { RELEVI_CA_FILE: 'fullchain.pem', PGHOST: '127.0.0.1', PGPORT: postgres.port,
    PGUSER: SUPERUSER, PGPASSWORD: PASSWORD, PATH: `${box.env.PATH}:${tool('')}` });

  let server;
  let output = '';
  const page = fs.readFileSync(`${ROOT}/docs/server.md`, 'utf8');
  for (const [, block] of page.matchAll(/^```sh\n(.*?)^```/gms)) {
    const [commands, serving] = block.replace('relevi.example.com:8420', `localhost:${server?.port}`)
      .replaceAll('db.example.com', `127.0.0.1:${postgres.port}`).split(/^relevi-server /m);
    if (serving) await server?.stop();
    output += box.shell(`${commands} env > variables`).expect(0).stdout;
    for (const [, name, value] of box.read('variables').matchAll(/^(RELEVI_\w+)=(.*)/gm)) {
      box.env[name] = value;
    }
    if (serving) {
      server = new Server(t, box,
        { flags: serving.trim().replace('0.0.0.0:8420', 'localhost:0').split(' ') });
    }
  }
  assert.deepEqual(output.match(/^[A-Z]+(?=:)/gm), ['ALLOWED', 'RECORDED', 'APPLIED', 'VALID', 'VALID']);
  const through = (token) => ({ env: { RELEVI_LEDGER: server.url, RELEVI_TOKEN_FILE: token } });
  box.run('relevi verify --trust trust.json', through('owner.token')).expect(0, /VALID: [45] records/);
  box.run('relevi verify', through('payments.token')).expect(0, 'VALID: 1 record,');
  box.run('relevi list', through('shop-ci.token')).expect(2, 'unknown or was revoked');
});
