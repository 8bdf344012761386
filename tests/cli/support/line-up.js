// Makes a server's writes share a commit.
import { once } from 'node:events';

// The result lines requests up behind another writer, which holds `lock` and runs `script` as it ends.
export function lineUp({ server, token, connect, lock }) {
  return async (requests, script = '', meanwhile = () => {}) => {
    const holder = connect();
    holder.stdin.write(`${lock}\n`);
    await once(holder.stdout, 'data');
    const replies = [];
    for (const request of requests) {
      replies.push(server.request(...request));
      for (let turn = 0; turn < 3; turn++) await server.get(token, 'records?limit=1');
    }
    await meanwhile();
    holder.stdin.end(`${script} COMMIT;\n`);
    return Promise.all(replies);
  };
}
