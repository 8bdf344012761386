// Finds processes that a test caused but did not start, and so cannot wait for directly.
import fs from 'node:fs';
import { until } from './wait.js';

// A process may end at any moment, or be another user's.
function unlessGone(action) {
  try {
    return action();
  } catch (error) {
    if (['ENOENT', 'ESRCH', 'EACCES', 'EPERM'].includes(error.code)) return '';
    throw error;
  }
}

export const readProc = (pid, name) => unlessGone(() => fs.readFileSync(`/proc/${pid}/${name}`, 'utf8'));
const everyProcess = () => fs.readdirSync('/proc').filter((name) => /^\d+$/.test(name));

export const processesNaming = (text) =>
  everyProcess().filter((pid) => readProc(pid, 'cmdline').includes(text));

// Only what a sandbox started, and their children, have its folder as their home.
export const processesAtHome = (folder) => everyProcess()
  .filter((pid) => `\0${readProc(pid, 'environ')}`.includes(`\0HOME=${folder}\0`));

export const endProcessesAtHome = (folder) => until(`the processes in ${folder} to end`, () => {
  const left = processesAtHome(folder);
  for (const pid of left) unlessGone(() => process.kill(Number(pid), 'SIGKILL'));
  return left.length === 0;
});
