// The releases that were busy lately, and a way to any other.
import { badge, el, figure, fill, utc } from '../../../verifier/report/viewer/dom.js';
import { PagedTable } from '../../../verifier/report/viewer/table.js';
import { withQuery } from './api.js';
import { outcomeOf } from './chain.js';
import { action, emptyState, field, form, loading, panel, releaseLink } from './parts.js';

const FIRST_PACKETS = 200;
const COLUMNS = [{ title: 'Release', width: 3 }, { title: 'Latest event', width: 2 },
  { title: 'Environment', width: 2 }, { title: 'Requested by', width: 2 },
  { title: 'Time (UTC)', kind: 'time' }];

/** @param {import('./chain.js').Packet[]} packets oldest first */
function rowsOf(packets) {
  const newest = new Map(packets.map((packet, place) => [packet.content.release?.name, { packet, place }]));
  return [...newest.values()].sort((a, b) => b.place - a.place).map(({ packet }) => {
    const { release, environment, actors } = packet.content;
    const { word, tone } = outcomeOf(packet);
    return { cells: [releaseLink(release?.name ?? ''), badge(word, tone), environment?.name ?? '',
      actors?.requester?.name ?? '', utc(packet.createdAt)] };
  });
}

/** @param {import('./api.js').Api} api */
async function recent(api) {
  const table = new PagedTable('Releases', COLUMNS, []);
  const [extent, errors] = [el('span', { class: 'muted' }), el('div')];
  let last = FIRST_PACKETS;
  const load = async () => {
    const packets = await api.all(withQuery('evidence-packets', { last, limit: 1000 }));
    table.setRows(rowsOf(packets));
    fill(extent, `From the newest ${figure(packets.length)} packets.`);
    further.hidden = packets.length < last;
    last *= 3;
  };
  const further = el('div', { class: 'tools more' }, extent, action('Look further back', errors, load));
  await load();
  return table.rows.length > 0 ? [table.element, further, errors]
    : emptyState('No releases yet. One appears when a pipeline runs relevi decide.');
}

/** @param {import('./parts.js').Visit} visit */
export function releasesView({ api }) {
  const find = form({ fields: [field('Release name', 'name', { required: true })], label: 'Open' },
    async ({ name }) => location.assign(withQuery('#releases', { name })));
  return { title: 'Releases', about: 'This list is as stored. Open a release to verify its chain.',
    content: [el('div', { class: 'panel find' }, find), panel(loading(() => recent(api)))] };
}
