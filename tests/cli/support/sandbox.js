// Runs the built programs in a scratch folder, with nothing of the machine's environment.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { cleanUp } from './clean-up.js';
import { endProcessesAtHome } from './processes.js';
import { SANITIZER_OPTIONS, withNames } from './sanitizers.js';
import { store } from './stores.js';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const BIN = process.env.RELEVI_BIN ?? path.join(ROOT, 'build/bin');
export const SANITIZED = Boolean(process.env.RELEVI_SANITIZED);
export const REQUESTER = 'Pipeline <ci@example.com>';

const TIME_LIMIT_MS = 300_000;

export const fakeDigest = (digit) => `sha256:${String(digit).repeat(64)}`;

// A command is an array, or text that is split at spaces; arrays nest, so flags can be spliced in.
const words = (command) => (Array.isArray(command) ? command.flat(9) : command.split(' '));

export class Result {
  constructor(command, status, signal, stdout, stderr) {
    Object.assign(this, { command, status, signal, bytes: stdout });
    this.stdout = stdout.toString();
    this.stderr = withNames(stderr.toString());
  }

  get json() {
    return JSON.parse(this.stdout);
  }

  // Asserts the exact status, and that each text or pattern is in the output.
  expect(status, ...messages) {
    const output = this.stdout + this.stderr;
    const report = `${this.command.join(' ')}\n-> ${this.signal ?? this.status}\n${output}`;
    assert.equal(this.status, status, `expected exit ${status}: ${report}`);
    assert.ok(status === 0 || messages.length > 0, 'a refusal needs its reason asserted');
    for (const message of messages) {
      const found = message instanceof RegExp ? message.test(output) : output.includes(message);
      assert.ok(found, `expected ${message}: ${report}`);
    }
    return this;
  }
}

export class Sandbox {
  // `t` is a test's context; when it ends, so does whatever still runs here, and then the folder goes.
  constructor(t, on = store) {
    this.folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'relevi-test-')));
    this.env = { PATH: `${BIN}:${process.env.PATH}`, HOME: this.folder, ...SANITIZER_OPTIONS };
    this.store = on;
    this.after = (action) => cleanUp(t, action);
    this.after(async () => {
      await endProcessesAtHome(this.folder);
      fs.rmSync(this.folder, { recursive: true, force: true });
    });
    on.attach(this);
  }

  // A place on the same kind of store with no ledger in it, for --ledger.
  vacant(name) {
    return this.store.vacant(this, name);
  }

  // Gives the Result of running SQL on the store, with every right.
  sql(script) {
    return this.store.sql(this, script);
  }

  // The same with the triggers out of the way, as whoever controls the store could.
  forceEdit(script) {
    this.store.forceEdit(this, script);
  }

  path(name) {
    return path.resolve(this.folder, name);
  }

  // Text and buffers are written as they are, anything else as JSON.
  write(name, data, options) {
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
    const raw = typeof data === 'string' || Buffer.isBuffer(data);
    fs.writeFileSync(this.path(name), raw ? data : JSON.stringify(data), options);
    return name;
  }

  read(name) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  exists(name) {
    return fs.existsSync(this.path(name));
  }

  #options(command, { env, ...options }) {
    return { cwd: this.folder, timeout: TIME_LIMIT_MS, ...options,
      env: { ...this.env, ...this.store.envFor?.(this, words(command)), ...env } };
  }

  run(command, options = {}) {
    const [program, ...rest] = words(command);
    const ran = spawnSync(program, rest, this.#options(command, { maxBuffer: 1 << 30, ...options }));
    if (ran.error && ran.error.code !== 'EPIPE') throw ran.error;
    return new Result(words(command), ran.status, ran.signal, ran.stdout, ran.stderr);
  }

  ok(command, options) {
    return this.run(command, options).expect(0);
  }

  shell(script, options) {
    return this.run(['bash', '-euo', 'pipefail', '-c', script], options);
  }

  // For concurrency, signals, and programs that talk to a server in the test's own process.
  // The promise gives a Result, and has the running process as `child`.
  start(command, { input, ...options } = {}) {
    const [program, ...rest] = words(command);
    const child = spawn(program, rest, this.#options(command, options));
    const output = [child.stdout, child.stderr].map((stream) => {
      const pieces = [];
      stream.on('data', (piece) => pieces.push(piece));
      return pieces;
    });
    child.stdin.on('error', () => {}).end(input);
    const done = new Promise((resolve, reject) => {
      child.on('error', reject).on('close', (status, signal) => {
        resolve(new Result(words(command), status, signal, ...output.map((o) => Buffer.concat(o))));
      });
    });
    return Object.assign(done, { child });
  }

  // Creates the default ledger, and trust.json for it.
  init(...flags) {
    this.ok(['relevi', 'init', flags]);
    this.write('trust.json', this.ok('relevi key export').stdout);
    return this;
  }

  decide(release, environment, ...flags) {
    const requester = flags.flat().includes('--requester') ? [] : ['--requester', REQUESTER];
    return this.run(['relevi', 'decide', '--release', release, '--env', environment, requester,
      flags]);
  }

  record(type, release, environment, ...flags) {
    return this.run(['relevi', 'record', type, '--release', release, '--env', environment, flags]);
  }

  // Decides with `flags` and records the deployment, which it returns.
  ship(release, environment, ...flags) {
    this.decide(release, environment, ...flags).expect(0);
    return this.record('deployment', release, environment, '--json').expect(0).json;
  }

  records(...flags) {
    return this.ok(['relevi', 'list', '--json', flags]).json;
  }
}

// The same text as people's tools save it.
export function savedForms(text) {
  const crlf = text.replaceAll('\n', '\r\n');
  return {
    'a byte-order mark': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(crlf),
    'UTF-16LE and CRLF': Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    'UTF-16BE': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  };
}

// A seeded generator of numbers in [0, 1), so that a failure can be repeated.
export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return (state - 1) / 2147483646;
  };
}
