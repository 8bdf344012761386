// Once this is imported, each Sandbox's commands go through a server on its own ledger,
// with the token of the role that may give them.
import { Server, makeToken } from './server.js';
import { SQLITE, useStore } from './stores.js';

const needsStore = (words) =>
  ['init', 'import', 'token'].includes(words[1]) || words.includes('--ledger');

function serve(box) {
  const server = new Server(box, box);
  return {
    pipeline: server.env(makeToken(box, 'ci', 'pipeline', '--allow-override')),
    owner: server.env(makeToken(box, 'lead', 'owner')),
  };
}

useStore({
  ...SQLITE,
  name: 'server',
  envFor(box, words) {
    if (needsStore(words) || box.env.RELEVI_LEDGER || !box.exists('.relevi/ledger.sqlite')) return {};
    box.clients ??= serve(box);
    return box.clients[['decide', 'record', 'sign'].includes(words[1]) ? 'pipeline' : 'owner'];
  },
});
