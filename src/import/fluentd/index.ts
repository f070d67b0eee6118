import { Draft, noSuchSource } from '../draft.js';
import { encodingOf, Includes } from '../files.js';
import { Plugin, type Section } from '../fluent/plugin.js';
import { fluentdPatterns, reach, type Tagged } from '../fluent/tags.js';
import { addTail, placeholderTail } from '../fluent/tail.js';
import { noSuchSink } from '../outputs.js';
import { Routes } from '../routes.js';
import { all, ALWAYS, not, type Verdict } from '../verdict.js';
import { importFilter } from './filters.js';
import { sinkOf } from './outputs.js';
import { parseFluentd } from './syntax.js';
import { parserOf, typeOf } from './values.js';

/** These serve Fluentd's own metrics, and read no log. */
const MONITORS = /^(?:monitor_agent|debug_agent|prometheus.*)$/;

function importSource(source: Plugin, draft: Draft): Tagged | undefined {
  const type = typeOf(source);
  if (MONITORS.test(type)) return void draft.note(source.place, "is about Fluentd's own running");
  if (type !== 'tail') return void draft.review(source.place, noSuchSource(type));
  const written = source.commaList('path');
  if (written.length === 0) return void draft.review(source.place, 'names no path');
  const paths = written.map((path) => path.replace(/%[a-z]/gi, '*').replace(/\*{2,}(?!\/)/g, '*'));
  if (written.some((path) => /%[a-z]/i.test(path)))
    draft.note(source.placeOf('path'), 'the files of every date are read');
  const encoding = encodingOf(source.text('from_encoding') ?? source.text('encoding'), source.place, draft);
  const tag = source.text('tag') ?? 'tail';
  return addTail(
    source,
    { tag, paths, parser: parserOf(source, draft), lineKey: 'message', encoding },
    draft,
  );
}

/** Follows each source's events through the directives, as Fluentd's router does. */
class Router {
  readonly routes: Routes;
  readonly reached = new Set<Section>();

  constructor(
    private readonly labels: ReadonlyMap<string, Section[]>,
    private readonly draft: Draft,
  ) {
    this.routes = new Routes(draft);
  }

  /** An event goes to the first <match> for its tag, and no filter after that sees it. */
  follow(tagged: Tagged, trail: readonly string[], among: Verdict): void {
    let rest = among;
    for (const section of this.labels.get(trail.at(-1) ?? '') ?? []) {
      const taken = reach(fluentdPatterns(section.argument), tagged);
      const when = all(rest, taken);
      const plugin = new Plugin(section);
      const isNull = section.parameters.some(([key, value]) => /^@?type$/.test(key) && value === 'null');
      if (when.possible === false || (tagged.tag === undefined && isNull)) continue;
      this.reached.add(section);
      if (tagged.tag === undefined && !/^(?:\*\*)?$/.test(section.argument))
        this.draft.review(section.place, 'now takes every event, whatever its tag was');
      if (section.name === 'filter') importFilter(plugin, tagged, { place: section.place, when });
      else {
        this.deliver(plugin, tagged, trail, when, false);
        // Later rules need not leave out what is dropped anyway.
        if (tagged.tag !== undefined && (!isNull || taken.sure === true)) rest = all(rest, not(taken));
      }
    }
  }

  private deliver(
    output: Plugin,
    tagged: Tagged,
    trail: readonly string[],
    when: Verdict,
    isCopy: boolean,
  ): void {
    const { draft, routes } = this;
    const { stream } = tagged;
    const { place } = output;
    const type = typeOf(output);
    if (type === 'copy') {
      const stores = output.children('store');
      for (const store of stores) this.deliver(store, tagged, trail, when, isCopy || stores.length > 1);
    } else if (type === 'null') {
      if (!isCopy) stream.drop({ place, when });
      if (!isCopy && when.sure === true) routes.settle(stream);
    } else if (type === 'relabel') {
      const label = output.text('@label') ?? '';
      const hasFilters = this.labels.get(label)?.some(({ name }) => name === 'filter');
      if (isCopy && hasFilters)
        draft.review(place, `the filters of ${label} saw one copy, and now act on what every sink gets`);
      if (trail.includes(label)) draft.review(place, `leads back to ${label}`);
      else this.follow(tagged, [...trail, label], when);
    } else {
      const entry = sinkOf(type, output, tagged);
      if (entry) routes.add(place, entry, stream, when);
      else {
        output.takeAll(/./);
        routes.settle(stream);
        return draft.review(place, noSuchSink(type));
      }
    }
    output.reportRest(draft);
  }
}

export function importFluentd(text: string, file: string): Draft {
  const draft = new Draft();
  const root = parseFluentd(text, file, new Includes(draft));
  for (const [key] of root.parameters) draft.review(key, 'stands outside any section, and is not understood');
  const sections = root.sections.flatMap((one) => (one.name === 'worker' ? one.sections : one));
  const isDirective = ({ name }: Section): boolean => name === 'filter' || name === 'match';
  const labels = new Map([['', sections.filter(isDirective)]]);
  const starts: [Tagged, label: string][] = [];
  for (const section of sections.filter((one) => !isDirective(one))) {
    if (section.name === 'label') labels.set(section.argument, section.sections.filter(isDirective));
    else if (section.name === 'system') draft.note(section.place, "is about Fluentd's own running");
    else if (section.name !== 'source') draft.review(section.place, 'is not understood');
    else {
      const source = new Plugin(section);
      const tagged = importSource(source, draft);
      if (tagged === undefined) continue;
      starts.push([tagged, source.text('@label') ?? '']);
      source.reportRest(draft);
    }
  }
  if (starts.length === 0) starts.push([placeholderTail(draft), '']);

  const router = new Router(labels, draft);
  for (const [tagged, label] of starts) router.follow(tagged, [label], ALWAYS);
  router.routes.finish(starts.map(([{ stream }]) => stream));
  for (const section of [...labels.values()].flat())
    if (!router.reached.has(section)) draft.note(section.place, 'no imported source reaches it');
  return draft;
}
