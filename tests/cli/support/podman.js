// A real container engine of the test's own: its storage and its socket are in a scratch folder.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { cleanUp } from './clean-up.js';
import { processesNaming } from './processes.js';
import { until } from './wait.js';

// A socket's file is there before anything listens on it.
function isListening(file) {
  const socket = net.connect(file);
  return once(socket, 'connect').then(() => true, () => false).finally(() => socket.destroy());
}

export class Podman {
  static async start(t) {
    const podman = new Podman();
    cleanUp(t, () => podman.#stop());
    cleanUp(t, () => podman.clear());
    await until('podman to listen', () => isListening(podman.socket));
    return podman;
  }

  constructor() {
    this.folder = fs.mkdtempSync(path.join(os.tmpdir(), 'relevi-pod-'));
    this.socket = `${this.folder}/api.sock`;
    this.flags = ['--root', `${this.folder}/root`, '--runroot', `${this.folder}/run`,
      '--tmpdir', `${this.folder}/tmp`, '--storage-driver', 'vfs', '--cgroup-manager', 'cgroupfs',
      '--events-backend', 'none', '--runtime', 'runc'];
    this.run('images');
    this.service = spawn('podman',
      [...this.flags, 'system', 'service', '--time', '1800', `unix://${this.socket}`],
      { stdio: 'ignore' });
    this.ended = once(this.service, 'exit');
  }

  run(...words) {
    return execFileSync('podman', [...this.flags, ...words], { stdio: 'pipe' }).toString().trim();
  }

  // Makes an image that differs from others by `content`, and gives its ID and manifest digest.
  image(name, content) {
    const files = `${this.folder}/files`;
    fs.mkdirSync(files, { recursive: true });
    fs.copyFileSync('/bin/busybox', `${files}/busybox`);
    fs.writeFileSync(`${files}/content`, content);
    execFileSync('tar', ['-cf', `${files}.tar`, '-C', files, '.']);
    const id = this.run('import', '--quiet', `${files}.tar`, name);
    return { id, digest: this.run('image', 'inspect', '--format', '{{.Digest}}', id) };
  }

  container(name, image) {
    this.run('run', '--detach', '--name', name, '--pull', 'never', '--network', 'none',
      '--ulimit', 'nofile=1024:1024', '--ulimit', 'nproc=1024:1024', image,
      '/busybox', 'sleep', '1800');
  }

  clear() {
    this.run('rm', '--all', '--force', '--time', '0');
  }

  async #stop() {
    this.service.kill();
    await this.ended;
    // Each container's monitor runs a last podman of its own, which makes the storage anew.
    await until('the monitors to end', () => processesNaming(this.folder).length === 0);
    fs.rmSync(this.folder, { recursive: true, force: true });
  }
}
