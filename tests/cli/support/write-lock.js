// Holds up the writers of a SQLite ledger, and sees them queue.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { readProc } from './processes.js';
import { SQLITE_SHELL } from './stores.js';
import { until } from './wait.js';

// It stays connected until its standard input is ended, or the sandbox goes.
export const sqliteSession = (box) =>
  spawn(SQLITE_SHELL[0], SQLITE_SHELL.slice(1), { cwd: box.folder, env: box.env });

// Gives the function that lets go of it.
export async function holdWriteLock(box) {
  const holder = sqliteSession(box);
  holder.stdin.write('BEGIN IMMEDIATE; SELECT 1;\n');
  await once(holder.stdout, 'data');
  return () => holder.stdin.end();
}

export const joinsQueue = (pid) => until('it is in the queue', () =>
  fs.readdirSync(`/proc/${pid}/fdinfo`).some((fd) => /OFDLCK/.test(readProc(pid, `fdinfo/${fd}`))));
