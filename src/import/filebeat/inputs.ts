import { type Draft, noSuchSource } from '../draft.js';
import { encodingOf, isContainerLog, notePaths } from '../files.js';
import { IS_TEXT } from '../names.js';
import { Settings } from '../settings.js';
import { Stream } from '../stream.js';
import { all, ALWAYS, any, exactly, negated, not } from '../verdict.js';
import { matchesAny, nameOf } from './conditions.js';

const TYPES = ['log', 'filestream', 'container', 'docker', 'stdin'];
/** What Filebeat adds to each event. A name that ends in a dot is shared with the producer, as in `log.level`. */
const OWN_FIELDS = [
  ...['agent.', 'host.', 'log.', 'input.', 'ecs', 'beat', 'prospector', '@metadata', '@timestamp'],
  ...['type', 'version', 'id', 'ephemeral_id', 'name', 'hostname'].map((key) => `agent.${key}`),
  ...['log.file', 'log.offset', 'log.flags', 'input.type'],
];
/** Filebeat's own, in some versions or inputs, but a producer's once the line is at the top level. */
const OWN_BESIDE_LINE = ['source', 'offset', 'stream', 'error', 'event.original', 'container', 'cloud'];
const HOUSEKEEPING =
  /^(?:close[_.]|clean_|scan[_.]|backoff|max_backoff|harvester_|buffer_size|file_identity|symlinks|prospector\.|take_over)/;

export function filebeatStream(source: string, draft: Draft): Stream {
  const stream = new Stream(source, draft);
  const { names } = stream;
  for (const field of OWN_FIELDS)
    names.bind(nameOf(field).filter(Boolean), { is: 'own' }, !field.endsWith('.'));
  for (const field of OWN_BESIDE_LINE) names.bind(nameOf(field), { is: 'own', yields: true });
  names.bind(nameOf('log.file.path'), { is: 'own', path: 'auditship.file' });
  names.bind(nameOf('host.name'), { is: 'own', path: 'auditship.host' });
  names.bind(['message'], { is: 'line' });
  return stream;
}

/** The stream of an input, up to where its `fields`, `tags` and `processors` come in. */
export function importInput(input: Settings, draft: Draft): Stream | undefined {
  const type = input.text('type') ?? input.text('input_type') ?? 'log';
  if (input.flag('enabled') === false) return void draft.note(input.place, 'is disabled');
  if (!TYPES.includes(type)) return void draft.review(input.place, noSuchSource(type));

  const folder = input.text('containers.path') ?? '/var/lib/docker/containers';
  const paths = [
    ...input.texts('paths'),
    ...input.texts('containers.paths'),
    ...input.texts('containers.ids').map((id) => `${folder}/${id}/*.log`),
  ];
  if (type !== 'stdin' && paths.length === 0) return void draft.review(input.place, 'names no paths');
  notePaths(paths, input.placeOf('paths'), draft);
  const excluded = [...input.texts('exclude_files'), ...input.texts('prospector.scanner.exclude_files')];
  const endings = excluded.filter((pattern) => /^\\?\.[\w-]+\$$/.test(pattern));
  const source = draft.add('sources', input.text('id') ?? type, {
    type: type === 'stdin' ? 'stdin' : 'file',
    paths,
    exclude: endings.map((pattern) => `*${pattern.replace(/[\\$]/g, '')}`),
    start_at: type !== 'filestream' && input.flag('tail_files') ? 'end' : undefined,
    max_line_size: input.take('max_bytes') ?? input.take('message_max_bytes'),
    encoding: encodingOf(input.text('encoding'), input.placeOf('encoding'), draft),
  });
  const stream = filebeatStream(source, draft);
  stream.names.bind(nameOf('input.type'), { is: 'constant', value: type });

  const included = input.texts('prospector.scanner.include_files');
  const others = excluded.filter((pattern) => !endings.includes(pattern));
  dropUnwanted(stream, input.placeOf('exclude_files'), 'log.file.path', included, others);
  const lineField = importParsers(input, type, paths.some(isContainerLog), stream);
  const [wanted, unwanted] = [input.texts('include_lines'), input.texts('exclude_lines')];
  if (lineField !== undefined)
    dropUnwanted(stream, input.placeOf('include_lines, exclude_lines'), lineField, wanted, unwanted);
  else if (wanted.length + unwanted.length > 0)
    draft.note(input.placeOf('include_lines, exclude_lines'), 'have no message_key to test; events are kept');
  input.noteAll(draft, /^ignore_(?:older|inactive)$/, 'old files are read too, unless you set start_at: end');
  input.noteAll(draft, /^(?:containers\.)?stream$/, 'both stdout and stderr are read');
  input.noteAll(draft, HOUSEKEEPING, 'the agent finds, follows and closes files in its own way');
  return stream;
}

function dropUnwanted(
  stream: Stream,
  place: string,
  field: string,
  wanted: string[],
  unwanted: string[],
): void {
  const { names } = stream;
  const reasons = [matchesAny(names, field, unwanted)];
  if (wanted.length > 0) reasons.push(not(matchesAny(names, field, wanted)));
  // Of a line that is not JSON, Filebeat tests the text in place of the message_key.
  const isTested = names.meaningOf(nameOf(field)).is !== 'field' || negated(IS_TEXT);
  stream.drop({ place, when: all(exactly(isTested), any(...reasons)) });
}

/** Gives the field that `include_lines` and `exclude_lines` test. */
function importParsers(
  input: Settings,
  type: string,
  isWrapped: boolean,
  stream: Stream,
): string | undefined {
  const { draft, names } = stream;
  // Each type of input ignores the other's way to name parsers.
  const parsers =
    type === 'filestream'
      ? input.list('parsers').map((one, index) => new Settings(one, input.placeOf(`parsers[${index}]`)))
      : [input];
  const jsonKey = type === 'filestream' ? 'ndjson' : 'json';
  let isUnwrapped = type === 'container' || type === 'docker';
  let lineField: string | undefined = 'message';
  for (const parser of parsers) {
    if (parser !== input && parser.has('container')) {
      isUnwrapped = true;
      const container = parser.section('container');
      container.take('format');
      if ((container.text('stream') ?? 'all') !== 'all')
        draft.note(container.placeOf('stream'), 'both stdout and stderr are read');
      container.reportRest(draft);
    }
    if (parser.has('multiline')) {
      names.hasOtherLines = true;
      parser.noteAll(draft, /^multiline/, 'JSON over many lines is read unasked; text lines are not joined');
    }
    if (parser.has(jsonKey))
      lineField = importJson(parser.section(jsonKey), type, isWrapped && !isUnwrapped, stream);
    if (parser === input) continue;
    const other = parser.takeAll(/./);
    if (other !== undefined)
      stream.leaveOut({ place: other, when: ALWAYS }, 'is not carried over; lines are kept');
  }
  return lineField;
}

function importJson(json: Settings, type: string, isWrapper: boolean, stream: Stream): string | undefined {
  const { names, draft } = stream;
  const isAtRoot = json.flag('keys_under_root') === true;
  const target = type === 'filestream' ? (json.text('target') ?? '') : isAtRoot ? '' : 'json';
  const to = nameOf(target).filter(Boolean);
  const messageKey = json.text('message_key');
  // A record's own values always stay, and a line that is not JSON is always marked.
  json.takeAll(/^(?:add_error_key|overwrite_keys|ignore_decoding_error)$/);
  if (isWrapper) {
    draft.note(json.place, "the container's line is taken out of the runtime's JSON, and parsed");
    names.unbind(({ is }) => is === 'line');
    names.bind([...to, 'log'], { is: 'line' }, false);
    for (const key of ['stream', 'time', 'attrs']) names.bind([...to, key], { is: 'own' });
  } else {
    stream.decodeLine(json.place, to);
    if (to.length === 0) names.unbind(({ is }) => is === 'line');
  }
  json.reportRest(draft);
  return messageKey && [...to, messageKey].join('.');
}
