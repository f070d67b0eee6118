import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { ROOT } from '../support/project.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const filesOf = (patterns) =>
  globSync(patterns, { cwd: ROOT, dot: true, ignore: ['.git', 'node_modules', 'dist'] });

const IN_REPOSITORY = filesOf('**');
// npm adds the first three to what `files` names.
const IN_PACKAGE = filesOf([
  'README.md',
  'LICENSE',
  'package.json',
  ...JSON.parse(read('package.json')).files,
]);
const PAGES = IN_REPOSITORY.filter((name) => name.endsWith('.md'));

const proseOf = (page) => read(page).replace(/^ *```.*?^ *```/gms, '');
const headingsOf = (page) => [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading);
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');

/** Inline links, pictures, definitions of links, and HTML's. */
function linksOf(page) {
  const found = proseOf(page)
    .replace(/`[^`\n]*`/g, '')
    .matchAll(/(?:\]\(|^\[[^\]]+\]: +|\b(?:href|src)=")([^\s)"]+)/gm);
  return [...found]
    .filter(([, target]) => !/^[a-z]+:/.test(target))
    .map(([, target]) => {
      const [path, anchor] = target.split('#');
      return { target, file: path === '' ? page : join(dirname(page), path).replace(/\/$/, ''), anchor };
    });
}

function brokenLinks(page, files) {
  const leadsSomewhere = ({ file, anchor }) =>
    files.some((name) => name === file || name.startsWith(`${file}/`)) &&
    (anchor === undefined || headingsOf(file).map(anchorOf).includes(anchor));
  return linksOf(page).flatMap((link) => (leadsSomewhere(link) ? [] : `${page}: ${link.target}`));
}

test('every link and anchor leads somewhere', () => {
  expect(PAGES.flatMap((page) => brokenLinks(page, IN_REPOSITORY))).toEqual([]);
});

test("the npm package's pages link only to files that it has", () => {
  const pages = PAGES.filter((page) => IN_PACKAGE.includes(page));
  expect(pages).toEqual(expect.arrayContaining(['README.md', 'docs/first-run.md']));
  expect(pages.flatMap((page) => brokenLinks(page, IN_PACKAGE))).toEqual([]);
});

test('the README links to every page of the manual', () => {
  const linked = linksOf('README.md').map(({ file }) => file);
  expect(PAGES.filter((page) => page.startsWith('docs/') && !linked.includes(page))).toEqual([]);
});

test('the pages and sections that messages and comments name are there', () => {
  const mentions = filesOf(['src', 'conf', 'kubernetes', 'systemd']).flatMap((file) =>
    [...read(file).matchAll(/(?:"([^"\n]+)" in )?\b(docs\/[\w-]+\.md)(?:#([\w-]+))?/g)].map(
      ([text, heading, page, anchor]) => ({ file, text, page, anchor: heading ? anchorOf(heading) : anchor }),
    ),
  );
  expect(mentions.filter(({ anchor }) => anchor)).not.toEqual([]);
  const isThere = ({ page, anchor }) =>
    PAGES.includes(page) && (!anchor || headingsOf(page).map(anchorOf).includes(anchor));
  expect(mentions.filter((mention) => !isThere(mention))).toEqual([]);
});
