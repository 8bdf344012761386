// Waiting for something that another process does.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';

export const PATIENCE_MS = 120_000;

// Gives the first result of `attempt` that is not false.
export async function eventually(attempt, what = 'it') {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(10)) {
    const result = await attempt();
    if (result) return result;
  }
  assert.fail(`gave up waiting: ${what}`);
}

export const until = (what, attempt) => eventually(attempt, what);
