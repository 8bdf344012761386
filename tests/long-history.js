// Writes the bundle that docs/reports.md is measured on: `node tests/long-history.js FOLDER`.
// It uses the tests' packages, which `make check` installs.
import fs from 'node:fs';
import path from 'node:path';
import { Forge, hash } from './cli/support/forge.js';
import { forgePolicy } from './cli/support/receipts.js';

const RELEASES = 25_000;
const POLICY = 'version: 1\nenvironments:\n  staging: {gates: []}\n  prod: {gates: []}\n';

const folder = {
  path: (name) => path.join(process.argv[2] ?? 'long-history', name),
  write(name, data) {
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), typeof data === 'string' ? data : JSON.stringify(data));
  },
};

const forge = new Forge();
// A release's packets are adjacent here, so the forge need not search all records for the previous one.
forge.records.findLast = (matches) => forge.records.slice(-1).find(matches);
forgePolicy(forge, POLICY);
for (let number = 0; number < RELEASES; number++) {
  for (const environment of ['staging', 'prod']) {
    forge.ship(`shop-${number}`, environment, (content) => {
      content.policySnapshot = { bundleHash: hash(POLICY), bundleYaml: POLICY, capturedAt: forge.now };
      content.facts = { custom: {} };
    });
  }
}
forge.write(folder);
folder.write('trust.pem', forge.key.pem);
