// Keys are typed into real shells on a terminal, with the completions as `make install` leaves them.
import assert from 'node:assert/strict';
import test from 'node:test';
import { BIN, ROOT, SANITIZED, Sandbox } from './support/sandbox.js';

// Control-T writes down the line, and clears it.
const SHELLS = {
  bash: ['bash --rcfile .bashrc -i', '.bashrc', `XDG_DATA_DIRS=$HOME/prefix/share
    . /usr/share/bash-completion/bash_completion
    bind -x '"\\C-t": echo "$READLINE_LINE" >> lines; READLINE_LINE='`],
  zsh: ['zsh -d -i', '.zshrc', `fpath=(~/prefix/share/zsh/site-functions $fpath)
    autoload compinit; compinit -u -D; unsetopt auto_list
    note() { print -r -- $BUFFER >> lines; BUFFER= }; zle -N note; bindkey -e '^T' note`],
};

// What is typed before the tab key, and what that adds.
const CASES = [
  ['relevi dec', 'ide'],
  ['relevi key rot', 'ate'],
  ['relevi --ledger key record ab', '-promotion'],
  ['relevi decide --dry', '-run'],
  ['relevi decide --dry-run --dry', ''],
  ['relevi decide --target a --tar', 'get'],
  ['relevi key list --ten', 'ant'],
  ['relevi list --dry', ''],
  ['relevi record deployment --status f', 'ailed'],
  ['relevi record deployment --status=s', 'ucceeded'],
  ['relevi init --algorithm ES', '256'],
  ['relevi key rotate --algorithm RS', '256'],
  ['relevi token create a --role pi', 'peline'],
  ['relevi sign a --type ro', 'llback'],
  ['relevi list --type key_c', 'hange'],
  ['relevi decide --release evi', ''],
  ['relevi decide --fact a=evi', ''],
  ['relevi decide --dir evi', ''],
  ['relevi decide --file app=evi', 'dence.tar.gz'],
  ['relevi decide --file=app=evi', 'dence.tar.gz'],
  ['relevi decide --external opa=deny:evi', 'dence.tar.gz'],
  ['relevi decide --fact a=b:c --requester \'A <a@example.com>\' --sca', 'n'],
  ['relevi decide --fact \'a=$(touch ran)\' --sca', 'n'],
  ['relevi export -o evi', 'dence.tar.gz'],
  ['relevi show evi', ''],
  ['relevi nonsense --zz', ''],
  ['relevi-verify check evi', 'dence.tar.gz'],
  ['relevi-verify check a --trust=my', '\\ trust.json'],
  ['relevi-verify report a --type comp', 'liance_summary'],
  ['relevi-verify report a --format h', 'tml'],
  ['relevi-verify timeline a --severity info,w', 'arning'],
  ['relevi-agent wa', 'tch'],
  ['relevi-agent apply --map site=evi', 'dence.tar.gz'],
  ['relevi-server --lis', 'ten'],
  ['relevi-pdf evi', 'dence.tar.gz'],
  [`${BIN}/relevi-agent sta`, 'tus'],
];

for (const [name, [shell, file, settings]] of Object.entries(SHELLS)) {
  test(`${name} completes commands, flags, values and files`, (t) => {
    const box = new Sandbox(t);
    box.ok(['make', '-C', ROOT, 'install', `PREFIX=${box.path('prefix')}`, `SANITIZE=${SANITIZED ? 1 : ''}`]);
    for (const made of ['evidence.tar.gz', 'my trust.json']) box.write(made, '');
    box.write(file, settings);
    box.ok(['script', '-qec', shell, '/dev/null'],
      { env: { TERM: 'dumb' }, input: `${CASES.map(([typed]) => `${typed}\t\x14`).join('')}exit\n` });
    assert.deepEqual(box.read('lines').trimEnd().split(/ *\n/), CASES.map((parts) => parts.join('')));
    assert.ok(!box.exists('ran'));
  });
}
