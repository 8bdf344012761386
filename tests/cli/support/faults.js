// Runs one command many times from the same files, each time with another fault: see tests/faults/.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import crypto from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import test from 'node:test';
import { BIN, Result, SANITIZED } from './sandbox.js';

// A sweep takes one point of each kind. FAULTS=more tells more kinds apart, and FAULTS=all takes them all.
export const THOROUGHNESS = process.env.FAULTS ?? 'usual';
export const INJECTOR = path.join(BIN, '../lib/faults.so');

// A sanitizer has an allocator of its own, and must be the first library.
export function sweepTest(name, body) {
  if (!SANITIZED && name.includes(process.env.FAULTS_ONLY ?? '')) test(name, body);
}

let clock = 0;

// A command that waits before main(), to be forked. All its runs see one time and the same IDs.
export class Repeater {
  #folder = fs.mkdtempSync(path.join(os.tmpdir(), 'relevi-faults-'));
  #child;
  #replies;

  constructor(box, command, env = {}) {
    this.command = Array.isArray(command) ? command.flat(9) : command.split(' ');
    clock = Math.max(clock + 1, Math.ceil(Date.now() / 1000));
    this.#child = spawn(this.command[0], this.command.slice(1), {
      cwd: box.folder, stdio: ['pipe', 'pipe', 'inherit'],
      env: { ...box.env, TMPDIR: box.folder, LD_PRELOAD: INJECTOR, FAULTS_FOLDER: this.#folder,
        FAULTS_NOW: clock, ...env } });
    this.#replies = readline.createInterface(this.#child.stdout)[Symbol.asyncIterator]();
    const exit = once(this.#child, 'exit');
    box.after(async () => {
      this.#child.kill('SIGKILL');
      await exit;
      fs.rmSync(this.#folder, { recursive: true });
    });
  }

  async #number() {
    const { value } = await this.#replies.next();
    assert.match(value ?? '', /^\d+$/, `${INJECTOR} did not take hold of ${this.command[0]}`);
    return Number(value);
  }

  read(name) {
    return fs.readFileSync(path.join(this.#folder, name));
  }

  // The lines of the last run's trace, each split into its fields.
  get trace() {
    return this.read('trace').toString().split('\n').slice(0, -1).map((line) => line.split('\t'));
  }

  // Each file that is loaded as { name, start, end }, the program first.
  get modules() {
    const modules = new Map();
    for (const [, start, end, file] of fs.readFileSync(`/proc/${this.#child.pid}/maps`, 'utf8')
      .matchAll(/^(\w+)-(\w+) .* (\/.*)$/gm)) {
      modules.set(file, { name: path.basename(file), start: Number(`0x${start}`), ...modules.get(file),
        end: Number(`0x${end}`) });
    }
    return [...modules.values()];
  }

  // `target` is writes or memory; `effect` is trace, once, from or kill. Gives the run's `pid`, and
  // the promise of its Result as `done`.
  async start(target = 'none', effect = 'none', point = 0) {
    fs.writeFileSync(path.join(this.#folder, 'stdout'), '');
    this.#child.stdin.write(`${target[0]} ${effect[0]} ${point}\n`);
    const pid = await this.#number();
    const done = this.#number().then((how) => {
      const signal = Object.keys(os.constants.signals).find((s) => os.constants.signals[s] === (how & 127));
      return new Result(this.command, signal ? null : how >> 8, signal, this.read('stdout'),
        this.read('stderr'));
    });
    return { pid, done };
  }

  async run(...plan) {
    return (await this.start(...plan)).done;
  }
}

// Gives a function that runs commands with no fault, each from a Repeater of its own.
export function runner(box) {
  const repeaters = new Map();
  return (command) => {
    if (!repeaters.has(String(command))) repeaters.set(String(command), new Repeater(box, command));
    return repeaters.get(String(command)).run();
  };
}

// Every file and folder under `folder` as [path, mode, bytes], parents first.
export function filesIn(folder) {
  return fs.readdirSync(folder).sort().flatMap((name) => {
    const file = path.join(folder, name);
    const about = fs.lstatSync(file);
    return about.isDirectory() ? [[file, about.mode], ...filesIn(file)]
      : [[file, about.mode, fs.readFileSync(file)]];
  });
}

export const fingerprint = (files) => files.reduce(
  (hash, [file, mode, bytes]) => hash.update(`${file} ${mode} ${bytes?.length}\n`).update(bytes ?? ''),
  crypto.createHash('sha256')).digest('hex');

// Gives a function that puts the sandbox back as it is now. It rewrites only what has changed.
export function snapshot(box) {
  const saved = new Map(filesIn(box.folder).map(([file, ...rest]) => [file, rest]));
  return () => {
    const missing = new Map(saved);
    for (const [file, , bytes] of filesIn(box.folder).reverse()) {
      if (saved.has(file) && (!bytes || bytes.equals(saved.get(file)[1]))) missing.delete(file);
      else fs.rmSync(file, { recursive: true });
    }
    for (const [file, [mode, bytes]] of missing) {
      if (bytes) fs.writeFileSync(file, bytes, { mode });
      else fs.mkdirSync(file, { mode });
    }
  };
}

// Tries every case, and then fails with one example of each kind of failure.
export async function tryAll(cases, attempt) {
  const failures = new Map();
  for (const item of cases) {
    try {
      await attempt(item);
    } catch (error) {
      const kind = error.message.replace(/[0-9a-f-]{8,}|\d+/g, '').slice(0, 300);
      const { count = 0, example = `${item.label}: ${error.message.slice(0, 1500)}` } =
        failures.get(kind) ?? {};
      failures.set(kind, { count: count + 1, example });
    }
  }
  assert.ok(cases.length > 0, 'no point to try');
  assert.ok(failures.size === 0,
    [...failures.values()].map(({ count, example }) => `${count} like ${example}`).join('\n\n'));
}

// Status 3, and as the last thing said, one line of reason.
export function assertGaveUp(result, reason) {
  result.expect(3, reason);
  const lines = result.stderr.split('\n').filter((line) => /^relevi[a-z-]*: (?!warning)/.test(line));
  const isInReport = lines.length === 0 && reason.test(result.stdout);
  assert.ok(isInReport || lines.some((line) => reason.test(line)), result.stderr);
}
