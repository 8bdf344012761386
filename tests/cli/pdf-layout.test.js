// relevi-pdf on documents written here, read back with poppler.
import assert from 'node:assert/strict';
import test from 'node:test';
import { Sandbox, savedForms } from './support/sandbox.js';
import { LONG_NAME, MARKUP, SCRIPTS, pdfPages } from './support/stories.js';

const COLUMNS = [{ title: 'Release', kind: 'text', width: 1 }, { title: 'Detail', kind: 'text', width: 3 }];

function documentOf(rows, more = {}) {
  return {
    verdict: { status: 'valid', word: 'VALID', headline: 'All is well.', proved: [], notProved: [] },
    valid: true, partial: false, notes: [], id: 'r-1', title: 'Change log', totals: [], about: [],
    generatedAt: '2026-03-03T15:05:09.000+01:00', generatedBy: 'a test',
    tables: [{ title: 'Events', note: null, empty: 'Nothing happened.', columns: COLUMNS,
      rows: rows.map((cells) => ({ cells, tone: 'plain' })) }],
    ...more,
  };
}

function draw(box, document, options) {
  box.write('r.pdf', box.ok(['relevi-pdf', box.write('r.json', document)], options).bytes);
  return pdfPages(box, 'r.pdf');
}

// Each word with its page and box, in points.
function wordsOf(box) {
  return box.ok('pdftotext -bbox r.pdf -').stdout.split('<page ').slice(1).flatMap((page, index) =>
    [...page.matchAll(/xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)</g)].map((found) =>
      ({ page: index, left: +found[1], top: +found[2], right: +found[3], text: found[5] })));
}

function withFonts(box, ...folders) {
  const list = folders.map((folder) => `<dir>${folder}</dir>`).join('');
  box.write('fonts.conf', `<fontconfig>${list}<cachedir>${box.path('cache')}</cachedir></fontconfig>`);
  return { env: { FONTCONFIG_FILE: box.path('fonts.conf') } };
}

test('every row is there once, in order, under a header, on a page numbered N of M', (t) => {
  const names = Array.from({ length: 200 }, (_, index) => `r${index}x`);
  const pages = draw(new Sandbox(t), documentOf(names.map((name) => [name, 'went out'])));
  assert.ok(pages.length > 5);
  assert.deepEqual(pages.join('').match(/r\d+x/g), names);
  pages.forEach((page, index) => {
    assert.ok(page.includes(`Page ${index + 1} of ${pages.length}`), page);
    assert.match(page, index === 0 ? /Events\s+Release\s+Detail/ : /Events \(continued\)\s+Release\s+Detail/);
  });
});

test('a row taller than a page runs on, and a long name wraps inside its column', (t) => {
  const box = new Sandbox(t);
  const lines = Array.from({ length: 150 }, (_, index) => `line${index}`);
  const pages = draw(box, documentOf([[LONG_NAME, lines.join('\n')], ['after', 'it']]));
  assert.deepEqual(pages.join('').match(/line\d+/g), lines);
  assert.ok(pages.length >= 4 && pages.every((page) => /Release\s+Detail/.test(page)));
  const words = wordsOf(box);
  const detail = words.find(({ text }) => text === 'Detail');
  const pieces = words.filter(({ text }) => text.length > 2 && LONG_NAME.includes(text));
  assert.equal(pieces.map(({ text }) => text).join(''), LONG_NAME);
  assert.ok(pieces.every(({ right }) => right < detail.left));
  const footing = words.find(({ text }) => text === 'Page');
  assert.ok(words.every(({ text, top }) => !lines.includes(text) || top < footing.top - 12));
});

test('the contents give the page on which each table starts', (t) => {
  const [table] = documentOf(Array(70).fill(['a', 'b'])).tables;
  const titles = ['First', 'Second', 'Third'];
  const tables = titles.map((title) => ({ ...table, title }));
  const pages = draw(new Sandbox(t), documentOf([], { tables }));
  for (const title of titles) {
    const start = pages.findIndex((page) => new RegExp(`${title}\\s+Release`).test(page)) + 1;
    assert.match(pages[0], new RegExp(`${title}\\s+70 rows\\s+page ${start}\\b`));
  }
});

test('text in any script can be searched for, and none is markup', (t) => {
  const box = new Sandbox(t);
  const texts = [...SCRIPTS, ...MARKUP, 'office-fix'];
  const [page] = draw(box, documentOf(texts.map((text) => ['r', text])));
  for (const text of texts) assert.ok(page.includes(text), `${text} in ${page}`);
  assert.doesNotMatch(page, /U\+|no font/);
  assert.doesNotMatch(box.ok('pdffonts r.pdf').stdout, / no +(yes|no) +(yes|no) +\d/); // all are embedded
});

test('controls and invisible characters are spelled out', (t) => {
  const rows = [['a', 'safe\u202egnp.exe'], ['b', 'pro\u200bd\u200d\u{e0041}'], ['c', 'x\0y\r\x1b[2K\u2028z'],
    ['d', `e${'\u0301'.repeat(7)}`]];
  const [page] = draw(new Sandbox(t), documentOf(rows, { notes: ['one\nVALID'] }));
  for (const shown of ['safe\\u202egnp.exe', 'pro\\u200bd\\u200d\\u{e0041}', 'x\\x00y\\x0d\\x1b[2K\\u2028z',
    '[U+0301][U+0301]', 'one\\nVALID']) assert.ok(page.includes(shown), `${shown} in ${page}`);
});

test('an arrow between right-to-left names points from the old one to the new', (t) => {
  const box = new Sandbox(t);
  draw(box, documentOf([['r', '"אאא" → "בבב"']]));
  const [old, arrow, next] = ['אאא', '→', 'בבב']
    .map((part) => wordsOf(box).find(({ text }) => text.includes(part)).left);
  assert.ok(old < arrow && arrow < next, `${old} ${arrow} ${next}`);
});

test('a character with no font is named, and page one says so', (t) => {
  const box = new Sandbox(t);
  const rows = [...Array(60).fill(['a', 'b']), ['支付-2', 'b']];
  const pages = draw(box, documentOf(rows), withFonts(box, '/usr/share/fonts/truetype/dejavu'));
  assert.match(pages[0], /Some characters have no font/);
  assert.ok(pages.at(-1).includes('[U+652F][U+4ED8]-2'));
  assert.ok(pages.at(-1).includes(`Page ${pages.length} of ${pages.length}`));
  box.run('relevi-pdf r.json', withFonts(box)).expect(3, 'no font is installed');
});

test('a verdict other than valid heads every page', (t) => {
  const verdict = { status: 'invalid', word: 'INVALID', headline: 'No.', proved: [], notProved: [] };
  const box = new Sandbox(t);
  const pages = draw(box, documentOf(Array(80).fill(['a', 'b']), { verdict, valid: false }));
  assert.ok(pages.length > 2);
  for (const page of pages) assert.match(page, /^\s*Change log: do not rely on this evidence\s+INVALID/);
  box.run('pdfinfo -isodates r.pdf').expect(0, /Title: +INVALID: Change log/, '2026-03-03T14:05:09Z');
});

test('a table with no rows says so, and a document as people save it draws the same', (t) => {
  const box = new Sandbox(t);
  const pages = draw(box, documentOf([]));
  assert.match(pages[0], /Events\s+Nothing happened\./);
  for (const saved of Object.values(savedForms(JSON.stringify(documentOf([]), null, 1)))) {
    assert.deepEqual(draw(box, saved), pages);
  }
});

test('what is not a report is refused, not drawn in part', (t) => {
  const box = new Sandbox(t);
  const [table] = documentOf([]).tables;
  for (const [document, message] of [
    [documentOf([], { verdict: undefined }), /r.json is not a report: .*verdict/],
    [documentOf([['one']]), 'tables[0]: rows[0] needs 2 cells'],
    [documentOf([['a', 1]]), 'tables[0].rows[0].cells[1]'],
    [documentOf([], { tables: [{ ...table, columns: Array(17).fill(COLUMNS[0]) }] }), '1 to 16 columns'],
    [documentOf([], { tables: [{ ...table, columns: [{ title: 'a', width: 0 }] }] }), 'out of range'],
  ]) assert.equal(box.run(['relevi-pdf', box.write('r.json', document)]).expect(2, message).stdout, '');
  box.run(['script', '-qec', 'relevi-pdf r.json', '/dev/null']).expect(2, 'a PDF is not for a terminal');
});
