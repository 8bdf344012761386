// Finds processes that a test caused but did not start, and so cannot wait for directly.
import fs from 'node:fs';

function commandLine(pid) {
  try {
    return fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8');
  } catch (error) {
    if (['ENOENT', 'ESRCH'].includes(error.code)) return '';
    throw error;
  }
}

export const processesNaming = (text) =>
  fs.readdirSync('/proc').filter((name) => /^\d+$/.test(name) && commandLine(name).includes(text));
