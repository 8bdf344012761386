// The pages of the manual, and the blocks of code in them.
import fs from 'node:fs';
import path from 'node:path';
import { ROOT } from './sandbox.js';

export const PAGES = ['README.md',
  ...fs.readdirSync(`${ROOT}/docs`).filter((file) => file.endsWith('.md')).map((file) => `docs/${file}`)];

export const page = (name) => fs.readFileSync(path.join(ROOT, name), 'utf8');

const BLOCK = /^( *)```(.*)\n([^]*?)^\1```|(?<=\n\n)((?: {4}.*\n)+)/gm;
const outdent = (text, width) => text.replace(new RegExp(`^ {${width}}`, 'gm'), '');

// An indented block has the language "".
export const allBlocks = (name) => [...page(name).matchAll(BLOCK)].map(([, indent, language, text, bare]) =>
  (bare ? { language: '', text: outdent(bare, 4) } : { language, text: outdent(text, indent.length) }));

export const blocks = (name, language) =>
  allBlocks(name).filter((block) => block.language === language).map((block) => block.text);
