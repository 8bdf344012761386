// A copy of this machine to install packages on: an overlay in memory, with no network and no checkout.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ROOT } from './sandbox.js';

const AS_ROOT = process.getuid() === 0 ? [] : ['sudo'];

const SET_UP = `
  mkdir machine; mount -t tmpfs none machine; cd machine; mkdir upper work root
  mount -t overlay -o lowerdir=/,upperdir=upper,workdir=work none root; cd root
  mount --rbind /dev dev; mount --rbind /proc proc; mount -t tmpfs none tmp; mount -t tmpfs none run
  if [ -d "./$1" ]; then mount -t tmpfs none "./$1"; fi
  mkdir -p tmp/checkout tmp/given; mount --bind -o ro "$1" tmp/checkout; cp -r ../../given/. tmp/given
  # What makes apt slow or asks questions, and what makes a container unlike a machine.
  rm -rf var/lib/man-db/auto-update var/lib/apt/lists/* etc/apt/sources.list* etc/apt/apt.conf.d/* \\
    etc/dpkg/dpkg.cfg.d/* usr/sbin/policy-rc.d usr/local/bin/relevi*
  echo 'APT::Get::Assume-Yes "true"; Dpkg::Use-Pty "false";' > etc/apt/apt.conf.d/test
  echo $$; exec cat`;

export class Machine {
  // The sandbox's folder "given" is copied to /tmp/given, where scripts start.
  static async start(box) {
    const [program, ...rest] = [...AS_ROOT, 'unshare', '--mount', '--net', 'sh', '-ec', SET_UP, '-', ROOT];
    const holder = spawn(program, rest, { cwd: box.folder, stdio: ['pipe', 'pipe', 'inherit'] });
    const ended = once(holder, 'close');
    box.after(() => holder.stdin.end() && ended);
    const [pid] = await Promise.race([once(holder.stdout, 'data'),
      ended.then(() => Promise.reject(new Error('the overlay could not be mounted')))]);
    return Object.assign(new Machine(), { box, pid: pid.toString().trim() });
  }

  shell(script) {
    return this.box.run([AS_ROOT, 'nsenter', '--target', this.pid, '--mount', '--net', 'chroot',
      this.box.path('machine/root'), 'env', '-i', 'HOME=/root', 'DEBIAN_FRONTEND=noninteractive',
      'PATH=/usr/local/bin:/usr/sbin:/usr/bin', 'bash', '--norc', '-euo', 'pipefail', '-c',
      `sudo() { "$@"; }; cd /tmp/given\n${script}`]);
  }
}
