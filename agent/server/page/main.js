// Signing in, and the way from the address's fragment to a view.
import { button, el, fill, visible } from '../../../verifier/report/viewer/dom.js';
import { Api } from './api.js';
import { chainView } from './chain.js';
import { jobView } from './job.js';
import { errorNotice, field, form, mayRead, maySeeEvidence } from './parts.js';
import { releasesView } from './releases.js';
import { reportsView } from './reports.js';
import { targetsView } from './targets.js';
import { timelineView } from './timeline.js';

/** @typedef {import('./parts.js').Caller} Caller */
/** @typedef {import('./parts.js').Visit} Visit */
/** @typedef {import('./parts.js').View} View */

/**
 * @type {{id: string, label: string, allows: (caller: Caller) => boolean,
 *   view: (visit: Visit) => View}[]}
 */
const PLACES = [
  { id: 'targets', label: 'Targets', allows: () => true, view: targetsView },
  { id: 'releases', label: 'Releases', allows: maySeeEvidence,
    view: (visit) => (visit.query.get('name') ? chainView : releasesView)(visit) },
  { id: 'timeline', label: 'Timeline', allows: (caller) => mayRead(caller) && caller.server.timelineJobs,
    view: (visit) => (visit.query.get('job') ? jobView : timelineView)(visit) },
  { id: 'reports', label: 'Reports', allows: mayRead, view: reportsView },
];

const TOKEN_KEY = `relevi.token ${location.pathname}`;
const [bar, main] = ['bar', 'view'].map((id) => /** @type {HTMLElement} */ (document.getElementById(id)));
const brand = bar.firstChild;

/** @type {{token: string, caller: Caller} | null} */
let session = null;
let visiting = new AbortController();

/**
 * Where storage is blocked, the token lasts until the page is loaded again.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function stored(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

function leaveView() {
  visiting.abort();
  visiting = new AbortController();
}

/**
 * @param {Caller} caller
 * @param {string} current
 */
function showBar(caller, current) {
  const links = PLACES.filter(({ allows }) => allows(caller)).map(({ id, label }) =>
    el('a', { href: `#${id}`, 'aria-current': id === current && 'page' }, label));
  fill(bar, brand, el('nav', { 'aria-label': 'Views' }, links),
    el('span', { class: 'muted' }, el('bdi', {}, caller.token.name), ` (${caller.token.role}) in `,
      el('bdi', {}, caller.tenant.name ?? caller.tenant.id)),
    button('Sign out', () => signOut()));
}

function showView() {
  if (!session) return;
  leaveView();
  const { token, caller } = session;
  const [id, ...query] = (location.hash.slice(1) || PLACES[0].id).split('?');
  const place = PLACES.find((one) => one.id === id && one.allows(caller));
  const api = new Api(token, visiting.signal, signOut);
  const { title, about, content } = place?.view({ api, caller, query: new URLSearchParams(query.join('?')) })
    ?? { title: 'Not available', about: 'There is no such view for your role on this server.', content: [] };
  const heading = el('h1', { tabindex: -1 }, title);
  showBar(caller, id);
  fill(main, heading, about && el('p', { class: 'muted' }, about), content);
  document.title = `${visible(title)} · relevi`;
  heading.focus();
}

/** @param {string} token */
async function signIn(token) {
  if (!/^[\x21-\x7e]+$/.test(token)) throw new Error('A token is one word, which starts with rlv_.');
  const forget = () => stored((storage) => storage.removeItem(TOKEN_KEY));
  session = { token, caller: await new Api(token, visiting.signal, forget).json('whoami') };
  stored((storage) => storage.setItem(TOKEN_KEY, token));
  showView();
}

/** @param {unknown} [reason] */
function showSignIn(reason) {
  const tokenField = field('Token', 'token', { type: 'password', required: true });
  fill(bar, brand);
  fill(main, el('div', { class: 'panel sign-in' }, el('h1', {}, 'Sign in'),
    el('p', { class: 'muted' }, 'Paste a token from ', el('code', {}, 'relevi token create'),
      '. Only this tab keeps it.'),
    !isSecureContext && el('p', { class: 'notice caution' },
      'This connection is not encrypted: anyone on the way could read your token.'),
    reason !== undefined && errorNotice(reason),
    form({ fields: [tokenField], label: 'Sign in' }, ({ token }) => signIn(token ?? ''))));
  document.title = 'Sign in · relevi';
  tokenField.control?.focus();
}

/** @param {string} [reason] */
function signOut(reason) {
  leaveView();
  session = null;
  stored((storage) => storage.removeItem(TOKEN_KEY));
  showSignIn(reason);
}

addEventListener('hashchange', showView);
const kept = stored((storage) => storage.getItem(TOKEN_KEY));
if (kept) signIn(kept).catch(showSignIn);
else showSignIn();
