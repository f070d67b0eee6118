import { isObject, type JsonObject, type JsonValue } from '../../event/json.js';
import { Draft } from '../draft.js';
import { filesNamed } from '../files.js';
import { Settings } from '../settings.js';
import type { Stream } from '../stream.js';
import { ALWAYS } from '../verdict.js';
import type { Feed } from './common.js';
import { filebeatStream, importInput } from './inputs.js';
import { importOutputs } from './outputs.js';
import { addFields, importProcessors } from './processors.js';

/** Filebeat's `${VAR:default}` is our `${VAR:-default}`. */
function withOurVariables(value: JsonValue): JsonValue {
  if (typeof value === 'string')
    return value.replace(/\$\{(\w+):(?!\?)/g, '${$1:-').replace(/\$\{(\w+):\?[^}]*\}/g, '${$1}');
  if (Array.isArray(value)) return value.map(withOurVariables);
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, child]) => [key, withOurVariables(child)]))
    : value;
}

/** What an input and the top level both may have. */
function additionsOf(
  settings: Settings,
  draft: Draft,
): Record<'addTo' | 'process', (stream: Stream) => void> {
  const [fields, tags] = [settings.under('fields'), settings.texts('tags')];
  const target = settings.flag('fields_under_root') ? '' : 'fields';
  const processors = settings.list('processors');
  settings.reviewAll(draft, /^processors\./, 'is not in a list of processors, and is not carried over');
  return {
    addTo(stream) {
      addFields(stream, { place: settings.placeOf('fields'), when: ALWAYS }, fields, target);
      stream.append({ place: settings.placeOf('tags'), when: ALWAYS }, ['tags'], tags);
    },
    process: (stream) => importProcessors(processors, settings.placeOf('processors'), stream),
  };
}

/** Inputs that stand elsewhere, or that Filebeat makes itself. */
function reportOtherInputs(settings: Settings, file: string, draft: Draft): void {
  const unread = 'is not carried over, so its logs are not read';
  settings.list('filebeat.modules').forEach((written, index) => {
    const module = new Settings(written, '');
    if (module.flag('enabled') !== false)
      draft.review(`filebeat.modules[${index}]`, `the module ${module.text('module') ?? ''} ${unread}`);
  });
  for (const key of ['autodiscover', 'config.inputs', 'config.prospectors', 'config_dir']) {
    const isThere = settings.has(`filebeat.${key}`);
    settings.take(`filebeat.${key}`);
    if (isThere && settings.section(`filebeat.${key}`).flag('enabled') !== false)
      draft.review(`filebeat.${key}`, unread);
  }
  const modules = settings.section('filebeat.config.modules');
  const pattern = modules.text('path')?.replace(/^\$\{path\.\w+\}\//, '');
  if (pattern === undefined || modules.flag('enabled') === false) return;
  const enabled = filesNamed(pattern, file);
  for (const found of enabled) draft.review(modules.place, `${found} ${unread}`);
  if (enabled.length === 0)
    draft.note(modules.place, 'modules are not carried over, and none is enabled here');
}

export function importFilebeat(data: JsonObject, file: string): Draft {
  const draft = new Draft();
  const settings = new Settings(withOurVariables(data), '');
  const common = additionsOf(settings, draft);
  const name = settings.text('name');
  if (name !== undefined) draft.note('name', "auditship.host is always the host's own name");
  const feeds = ['filebeat.inputs', 'filebeat.prospectors'].flatMap((key) =>
    settings.list(key).flatMap((written, at): Feed[] => {
      const input = new Settings(written, `${key}[${at}]`);
      const stream = importInput(input, draft);
      if (stream === undefined) return [];
      if (name !== undefined) stream.names.bind(['host', 'name'], { is: 'constant', value: name });
      const own = additionsOf(input, draft);
      for (const step of [common.addTo, own.addTo, own.process, common.process]) step(stream);
      const feed = { stream, index: input.text('index'), pipeline: input.text('pipeline') };
      input.reportRest(draft);
      return [feed];
    }),
  );
  reportOtherInputs(settings, file, draft);
  if (feeds.length === 0) {
    const stream = filebeatStream(draft.addPlaceholderSource(), draft);
    common.addTo(stream);
    common.process(stream);
    feeds.push({ stream });
  }
  importOutputs(settings, feeds, draft);
  settings.reviewAll(draft, /^filebeat\.(?:inputs?|prospectors?)\b/, 'is not a list of inputs');
  settings.noteAll(draft, /^setup\./, 'the agent installs its own index template, and no dashboards');
  settings.noteAll(
    draft,
    /^(?:logging|monitoring|xpack|http|queue|path|seccomp|filebeat\.registry)\b/,
    "is about Filebeat's own running",
  );
  settings.reportRest(draft);
  return draft;
}
