// Histories worth drawing: releases that move through environments, and names that are hard to show.
import { Forge, hash } from './forge.js';

export const SCRIPTS = ['支付服务-第二版', 'リリース版', '배포판', 'إصدار', 'بيئة الاختبار', 'גרסה חדשה',
  'रिलीज़-संस्करण', 'выпуск'];
export const MARKUP = ['</script><script>alert(1)</script>', '<!--<script>', '<img src=x onerror=alert(1)>',
  '<b>bold</b> &amp; "quoted"', '%s%n) Tj (\\'];
export const LONG_NAME = `long${'0123456789'.repeat(24)}end`;

const POLICY = `version: 1\nenvironments:\n${['dev', 'staging', 'prod']
  .map((name) => `  ${name}: {gates: [{type: tests, max_failed: 0}]}\n`).join('')}`;
const LEAD = { id: '0b0e3f0c-6f0a-4d55-9d43-6d1f0c1f5a11', name: 'Lead', email: 'lead@example.com' };

// A forge whose clock moves only when it is told to.
export class Story extends Forge {
  get now() {
    return new Date(Date.UTC(2026, 2, 2, 9) + (this.minutes ?? 0) * 60_000).toISOString();
  }

  wait(minutes) {
    this.minutes = (this.minutes ?? 0) + minutes;
    return this;
  }

  allow(release, environment, comment = null) {
    return this.decide(release, environment, (content) => {
      content.decision.gates = [
        { type: 'tests', name: 'tests', status: 'passed', message: '412 tests, none failed', details: {} }];
      content.policySnapshot = { bundleHash: hash(POLICY), bundleYaml: POLICY, capturedAt: this.now };
      content.facts = { tests: { total: 412, failed: 0, skipped: 0 } };
      if (environment !== 'prod') return;
      content.actors.approvers = [{ ...LEAD, action: 'approved', at: this.now, comment }];
    });
  }

  deny(release, environment, reason = '1 critical vulnerability, where 0 are allowed') {
    return this.decide(release, environment, (content) => {
      content.decision = { result: 'deny', reasons: [reason], gates: [
        { type: 'vulnerabilities', name: 'scan', status: 'failed', message: reason, details: {} }] };
    });
  }

  promote(release, environment, { status = 'succeeded', type, comment, logs = null } = {}) {
    const decision = this.allow(release, environment, comment);
    const startedAt = this.wait(75).now;
    this.wait(4);
    return this.deploy(decision, (content) => {
      Object.assign(content.execution, { status, logs });
      content.timeline.startedAt = startedAt;
    }, type);
  }

  // Each release goes to dev, staging and prod; some are denied, fail or are rolled back.
  releases(names) {
    names.forEach((name, index) => {
      this.wait(300 + 170 * (index % 3)).promote(name, 'dev');
      this.wait(200).promote(name, 'staging', { status: index % 7 === 5 ? 'failed' : 'succeeded' });
      if (index % 7 === 5) return;
      if (index % 7 === 1) this.wait(260).deny(name, 'prod');
      else this.wait(260).promote(name, 'prod');
      if (index % 7 === 3) this.wait(330).promote(names[index - 1], 'prod', { type: 'rollback' });
    });
    return this;
  }

  // Writes bundle/ and trust.pem, and gives the command that reports on them.
  save(box, options) {
    box.write('trust.pem', this.key.pem);
    return ['relevi-verify', 'report', this.write(box, 'bundle', options), '--trust', 'trust.pem'];
  }
}

export const versions = (count) => Array.from({ length: count }, (_, index) => `shop-2.${index}.0`);

// The text of each page, without the marks that pdftotext puts around right-to-left words.
export const pdfPages = (box, file) =>
  box.ok(['pdftotext', '-layout', file, '-']).stdout.replace(/[\u202a-\u202c]/g, '').split('\f').slice(0, -1);
