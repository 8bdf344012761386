// The architecture guide, held against the tree.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import test from 'node:test';
import { ROOT } from './support/sandbox.js';

const read = (name) => fs.readFileSync(path.join(ROOT, name), 'utf8');
const sources = (top) => fs.readdirSync(path.join(ROOT, top), { recursive: true })
  .filter((name) => /\.[ch]$/.test(name)).map((name) => `${top}/${name}`);

test('every file and folder that the guide names is there', () => {
  const named = read('docs/architecture.md').match(/(?<=`)(common|verifier|agent|docs|tests)\/[^`]*/g);
  assert.ok(named.includes('common/policy/gate.c'));
  assert.deepEqual(named.filter((name) => !fs.existsSync(path.join(ROOT, name))), []);
});

test('includes point one way', () => {
  const including = (top, pattern) => sources(top).filter((name) => pattern.test(read(name)));
  assert.notDeepEqual(including('agent', /#include "verifier\//), []);
  assert.deepEqual(including('verifier', /#include "agent\//), []);
  assert.deepEqual(including('common', /#include "(agent|verifier)\//), []);
});
