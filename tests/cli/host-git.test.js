import fs from 'node:fs';
import test from 'node:test';
import zlib from 'node:zlib';
import { hash } from './support/forge.js';
import { Host, PLACE } from './support/host.js';
import { SANITIZED } from './support/sandbox.js';

const COMMIT = 'git add -A; git commit -qm change';

function checkout(t, prepare = '', more = {}) {
  const box = new Host(t);
  box.write('.gitconfig', '[user]\nname = Pipeline\nemail = ci@example.com\n' +
    '[protocol "file"]\nallow = always\n');
  box.git = (script) => box.shell(`cd app; ${script}`).expect(0).stdout.trim();
  box.write('app/main.py', 'one\n');
  box.write('app/lib/util.py', 'util\n');
  box.git(`git init -q; ln -s main.py link; ${prepare}\n${COMMIT}`);
  box.commit = `git:${box.git('git rev-parse HEAD')}`;
  box.install({ name: 'app', kind: 'git', digest: box.commit, ...more }).expectFindings(0, []);
  return box;
}

const MODIFIED = [['file.modified', 'main.py', hash('one\n'), hash('two\n')]];
const ADDED = [['file.added', 'extra.py', 'nothing', hash('')]];
const EDIT = 'echo two > main.py';

// `git status` sees none of these.
const hidden = {
  'assume-unchanged': [`git update-index --assume-unchanged main.py; ${EDIT}`, MODIFIED],
  'skip-worktree': [`git update-index --skip-worktree main.py; ${EDIT}`, MODIFIED],
  "the index's stat cache": ['git config core.trustctime false; touch -d 2020-01-01 main.py; ' +
    `git update-index --refresh; ${EDIT}; touch -d 2020-01-01 main.py`, MODIFIED],
  'info/exclude': ['echo extra.py >> .git/info/exclude; touch extra.py', ADDED],
  'an ignore file that ignores itself': ["echo '*' > lib/.gitignore; touch lib/x",
    [['file.added', 'lib/.gitignore'], ['file.added', 'lib/x']]],
  'core.fileMode': ['git config core.fileMode false; chmod +x main.py', [['file.mode_changed']]],
  'core.worktree': [`cp -a . ../copy; git config core.worktree "$PWD/../copy"; ${EDIT}`, MODIFIED],
  "the host's own line-ending rules": ['git config --global core.autocrlf true; ' +
    'git config core.autocrlf true; mkdir -p ~/.config/git; ' +
    "echo '* text eol=crlf' | tee .git/info/attributes > ~/.config/git/attributes; " +
    'rm main.py; git checkout -q main.py', [['file.modified', 'main.py']]],
  'a replacement object': [`old=$(git rev-parse HEAD); ${EDIT}; ${COMMIT}; ` +
    'git replace $old HEAD; git reset -q --soft $old', MODIFIED],
  'a folder named .git': ['mkdir lib/.git; touch lib/.git/x', [['file.added', 'lib/.git/x']]],
};

for (const [name, [script, findings]] of Object.entries(hidden)) {
  test(`${name} hides nothing`, (t) => {
    const box = checkout(t);
    box.git(`${script}; test -z "$(git status --porcelain)"`);
    box.expectFindings(1, findings);
  });
}

test('what `relevi decide --git` signs is checked on the host', (t) => {
  const box = checkout(t).init();
  box.ship('r1', 'prod', '--git', 'app=app', '--exclude', 'app=*.log', '--target', 'web-1');
  box.ok('relevi export -o r1.zip');
  const place = ['--trust', 'trust.json', '--sticker', 'other/version.json'];
  box.ok(['relevi-agent', 'apply', 'r1.zip', place, '--target', 'web-1', '--map', 'app=app']);
  box.git('touch run.log');
  box.run(['relevi-agent', 'check', place]).expect(0, 'CLEAN');
  box.git(EDIT);
  box.run(['relevi-agent', 'check', place]).expect(1, 'file.modified main.py');
});

test('ignored files and an absent submodule pass decide, and need excludes on the host', (t) => {
  const box = checkout(t, `git init -q ../dep; (cd ../dep; echo d > d.py; ${COMMIT}); ` +
    'git submodule -q add ../dep lib/dep; echo .env > .gitignore').init();
  box.git('touch .env; git submodule -q deinit lib/dep');
  const place = ['--trust', 'trust.json', '--sticker', 'other/version.json'];
  const shipAndCheck = (release, ...flags) => {
    box.ship(release, 'prod', '--git', 'app=app', '--target', 'web-1', flags);
    box.ok('relevi export -o all.tar');
    box.ok(['relevi-agent', 'apply', 'all.tar', place, '--target', 'web-1', '--map', 'app=app']);
    return box.run(['relevi-agent', 'check', place]);
  };
  shipAndCheck('r1').expect(1, 'git.no_checkout', 'file.added .env', 'signed with --exclude');
  shipAndCheck('r2', '--exclude', 'app=/.env', '--exclude', 'app=/lib/dep').expect(0, 'CLEAN');
});

test('staged, removed and relinked files are drift', (t) => {
  const box = checkout(t);
  box.git(`${EDIT}; git rm -q lib/util.py; ln -sfn x link; git add -A`);
  box.expectFindings(1, [['file.link_changed', 'link', hash('main.py'), hash('x')], ...MODIFIED,
    ['file.removed', 'lib/util.py']]);
});

test('another commit is drift, with the files that differ', (t) => {
  const box = checkout(t);
  const head = box.git(`${EDIT}; ${COMMIT}; git rev-parse HEAD`);
  const other = ['git.other_commit', `${box.path('app')}/`, box.commit, `git:${head}`];
  box.expectFindings(1, [other, ...MODIFIED]);
  box.git('cd ..; mv app origin; git clone -q --depth 1 "file://$PWD/origin" app');
  box.expectFindings(1, [other, ['component.unreadable']]);
  box.git('rm -rf .git; git init -q');
  box.check().expect(1, 'git.other_commit', 'found no commit');
  box.remove('app/.git');
  box.expectFindings(1, [['git.no_checkout']]);
});

test('an object that claims a size beyond all memory hides no drift elsewhere', (t) => {
  const box = checkout(t);
  const site = box.directory('site', { page: 'one' });
  box.release('v2', [{ name: 'app', kind: 'git', digest: box.commit }, site]);
  box.apply('v2', '--map', 'app=app', '--map', 'site=site').expect(0);
  box.write('site/page', 'two');
  box.env.ASAN_OPTIONS += ':allocator_may_return_null=1';
  for (const [type, name] of [['blob', 'HEAD:main.py'], ['commit', 'HEAD']]) {
    const object = `app/.git/objects/${box.git(`git rev-parse ${name}`).replace(/../, '$&/')}`;
    box.remove(object);
    box.write(object, zlib.deflateSync(`${type} ${2 ** 49}\0x`));
    box.expectFindings(1, [['component.unreadable'], ['file.modified', 'page']]);
  }
});

test('only signed excludes hide a file; a committed .gitignore does not', (t) => {
  const box = checkout(t, "echo '*.py[c]' > .gitignore", { excludes: ['*.log', '/lib/'] });
  box.git('touch run.log; echo x > lib/util.py');
  box.expectFindings(0, []);
  box.git('touch main.pyc');
  box.expectFindings(1, [['file.added', 'main.pyc']]);
});

test('shallow, detached, linked and foreign checkouts are clean', (t) => {
  const box = checkout(t);
  box.git('cd ..; mv app origin; git clone -q --depth 1 "file://$PWD/origin" app');
  box.git('git checkout -q --detach');
  box.expectFindings(0, []);
  box.git('cd ..; rm -rf app; git -C origin worktree add -q --detach ../app');
  box.expectFindings(0, []);
  box.checkUnprivileged().expect(0);
});

test("the commit's own line-ending rules and LFS pointers are honoured", (t) => {
  const box = checkout(t, "echo '*.bat text eol=crlf' > lib/.gitattributes; " +
    'echo a > lib/run.bat; ' +
    `printf 'version https://git-lfs.github.com/spec/v1\\noid ${hash('big')}\\nsize 3\\n' > data`);
  box.git('rm lib/run.bat; git checkout -q .; grep -q "\r" lib/run.bat; printf big > data');
  box.expectFindings(0, []);
  box.git("printf 'b\\r\\n' > lib/run.bat; printf bad > data");
  box.expectFindings(1, [['file.modified', 'data'], ['file.modified', 'lib/run.bat']]);
});

// AddressSanitizer cannot start under a cap on memory.
test('a file that there is no memory to convert has not drifted', { skip: SANITIZED }, (t) => {
  const box = checkout(t, "echo 'big text eol=crlf' > .gitattributes; " +
    "seq -f $'%099g\\r' 170000 > big");
  const checkWithin = (mib) => box.shell(`ulimit -d ${mib * 1024}; relevi-agent check ${PLACE.join(' ')}`);
  let result;
  for (let mib = 32; (result = checkWithin(mib)).status === 3 && mib < 1024; mib += 16);
  result.expect(0, 'CLEAN');
});

test('a submodule is held to the commit that the checkout names', (t) => {
  const box = checkout(t, `git init -q ../dep; (cd ../dep; echo d > d.py; ${COMMIT}); ` +
    'git submodule -q add ../dep lib/dep');
  box.git(`cd lib/dep; echo e > d.py; ${COMMIT}`);
  box.expectFindings(1, [['git.other_commit', `${box.path('app/lib/dep')}/`],
    ['file.modified', 'lib/dep/d.py']]);
  box.git('git submodule -q deinit -f lib/dep');
  box.expectFindings(1, [['git.no_checkout', `${box.path('app/lib/dep')}/`]]);
});

test('an object rewritten to match a changed file is never clean', (t) => {
  const box = checkout(t);
  const [old, changed] = box.git(`git rev-parse HEAD:main.py; ${EDIT}; git hash-object -w main.py`)
    .split('\n').map((id) => box.path(`app/.git/objects/${id.slice(0, 2)}/${id.slice(2)}`));
  fs.renameSync(changed, old);
  box.check().expect(3, 'component.unreadable', 'hash mismatch');
});
