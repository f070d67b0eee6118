import { basename } from 'node:path';
import type { JsonObject } from '../../event/json.js';
import { readTextFile } from '../../support/charset.js';
import { compileRegex } from '../../support/regex.js';
import { Draft, noSuchSource } from '../draft.js';
import { filesNamed, Includes } from '../files.js';
import { Plugin, type Section } from '../fluent/plugin.js';
import { fromRuby } from '../fluent/regex.js';
import { fixedTag, fluentBitPatterns, reach, type Tagged } from '../fluent/tags.js';
import { addTail, type Parser, placeholderTail, timeOf } from '../fluent/tail.js';
import { noSuchSink } from '../outputs.js';
import { Routes } from '../routes.js';
import { exactly, unknown, type Verdict } from '../verdict.js';
import { importFilter } from './filters.js';
import { OUTPUTS } from './outputs.js';
import { parseClassic, sectionsOfYaml } from './syntax.js';

const KNOWN_SECTIONS = ['input', 'filter', 'output', 'service', 'parser', 'multiline_parser'];
/** These measure the host or Fluent Bit, and read no log. */
const MONITORS = /^(?:cpu|mem|disk|netif|thermal|health|proc|dummy|.*_metrics)$/;

/** Finds a parser in the file, in a `Parsers_File` beside it, or among those that Fluent Bit comes with. */
function parserFinder(sections: Section[], file: string, draft: Draft): (name: string) => Parser {
  const defined = sections
    .flatMap(({ name, parameters }) => (name === 'service' ? parameters : []))
    .flatMap(([key, value]) =>
      key === 'parsers_file' && !/\.ya?ml$/.test(value) ? filesNamed(value, file) : [],
    )
    .flatMap((other) =>
      parseClassic(readTextFile(other), other, new Includes(draft), new Map(), `${basename(other)} `),
    );
  return (name) => {
    const parser = [...sections, ...defined]
      .flatMap((section) => (section.name === 'parser' ? new Plugin(section) : []))
      .find((one) => one.text('name') === name);
    if (name === 'cri') return { kind: 'wrapper', name };
    // The stock parser docker reads any JSON, and is often used so.
    if (parser === undefined) return { kind: name === 'json' || name === 'docker' ? 'json' : 'text', name };
    if (parser.text('format') !== 'json' || parser.takeAll(/^decode_field/)) return { kind: 'text', name };
    return { kind: 'json', name, time: timeOf(parser, 'time_offset', draft) };
  };
}

function open(section: Section, draft: Draft): [type: string, plugin: Plugin] {
  const plugin = new Plugin(section);
  plugin.takeAll(/^(?:alias|log_level)$/);
  plugin.reviewAll(draft, /^(?:processors|routes)$/, 'are not carried over, and may have removed something');
  return [plugin.text('name')?.toLowerCase() ?? '', plugin];
}

function importInput(
  section: Section,
  index: number,
  parserNamed: (name: string) => Parser,
  draft: Draft,
): Tagged[] {
  const [type, input] = open(section, draft);
  const paths = input.commaList('path');
  if (type !== 'tail' || paths.length === 0) {
    if (MONITORS.test(type)) draft.note(input.place, `${type} reads no log, and is not carried over`);
    else draft.review(input.place, type === 'tail' ? 'names no path' : noSuchSource(type));
    return [];
  }
  if (paths.some((path) => /\s#/.test(path)))
    draft.review(input.placeOf('path'), 'to Fluent Bit, the comment after the path is a part of it');
  const joiners = input.commaList('multiline.parser');
  const name = input.text('parser');
  let parser: Parser = name === undefined ? { kind: 'none', name: '' } : parserNamed(name);
  if (joiners.some((one) => one === 'docker' || one === 'cri')) parser = { kind: 'wrapper', name: 'cri' };
  else if (input.flag('multiline')) parser = { kind: 'text', name: input.text('parser_firstline') ?? '' };
  const tag = input.text('tag') ?? `tail.${index}`;
  const tagged = addTail(input, { tag, paths, parser, lineKey: input.text('key') ?? 'log' }, draft);
  if (joiners.some((one) => one !== 'docker' && one !== 'cri')) {
    tagged.stream.names.hasOtherLines = true;
    draft.note(input.placeOf('multiline.parser'), 'JSON over many lines is read unasked; text is not joined');
  }
  input.noteAll(draft, /^ignore_older$/, 'old files are read too, unless you set start_at: end');
  input.reportRest(draft);
  return [tagged];
}

function reachOf(plugin: Plugin, tagged: Tagged): Verdict {
  const [[, pattern] = []] = plugin.repeated(/^match$/);
  const written = plugin.text('match_regex');
  if (tagged.tag === undefined && pattern !== '*')
    tagged.stream.draft.review(plugin.place, 'now takes every event, whatever its tag was');
  if (written === undefined) return reach(pattern === undefined ? [] : fluentBitPatterns(pattern), tagged);
  const [regex, tag] = [fromRuby(`\\A(?:${written})`), fixedTag(tagged)];
  return regex === undefined || tag === undefined || pattern !== undefined
    ? unknown('Match_Regex is not carried over for this tag')
    : exactly(compileRegex(regex).test(tag));
}

export function importFluentBit(written: string | JsonObject, file: string): Draft {
  const draft = new Draft();
  const sections =
    typeof written === 'string' ? parseClassic(written, file, new Includes(draft)) : sectionsOfYaml(written);
  const named = (wanted: string): Section[] => sections.filter(({ name }) => name === wanted);
  for (const { name, place } of sections) {
    if (name === 'service') draft.note(place, "is about Fluent Bit's own running");
    else if (!KNOWN_SECTIONS.includes(name)) draft.review(place, 'is not carried over');
  }
  const parserNamed = parserFinder(sections, file, draft);
  const feeds = named('input').flatMap((section, index) => importInput(section, index, parserNamed, draft));
  if (feeds.length === 0) feeds.push(placeholderTail(draft));

  // All filters run before any output, and every output whose pattern fits gets the event.
  const routes = new Routes(draft);
  for (const section of [...named('filter'), ...named('output')]) {
    const { place } = section;
    let isReached = false;
    for (const tagged of feeds) {
      const [type, plugin] = open(section, draft);
      const when = reachOf(plugin, tagged);
      if (when.possible === false) continue;
      isReached = true;
      const entry = section.name === 'output' ? OUTPUTS.get(type)?.(plugin, tagged.stream) : undefined;
      if (section.name === 'filter') importFilter(type, plugin, tagged, { place, when }, parserNamed);
      else if (entry) {
        routes.add(place, entry, tagged.stream, when);
        plugin.reportRest(draft);
      } else if (type === 'null') draft.note(place, 'is left out, since it took nothing from other outputs');
      else {
        routes.settle(tagged.stream);
        draft.review(place, noSuchSink(type));
      }
    }
    if (!isReached) draft.note(place, 'no imported source reaches it');
  }
  routes.finish(feeds.map(({ stream }) => stream));
  return draft;
}
