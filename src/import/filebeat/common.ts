// What several of Filebeat's outputs have alike.
import type { JsonObject } from '../../event/json.js';
import { compact, type Draft, type Entry } from '../draft.js';
import type { Routes } from '../routes.js';
import { Settings } from '../settings.js';
import type { Stream } from '../stream.js';
import { all, ALWAYS, exactly, not, type Verdict } from '../verdict.js';
import { verdictOf } from './conditions.js';

/** An input's stream, with what the input says about the output. */
export interface Feed {
  stream: Stream;
  index?: string | undefined;
  pipeline?: string | undefined;
}

export interface Scene {
  top: Settings;
  feeds: readonly Feed[];
  routes: Routes;
  draft: Draft;
}

export function tlsOf(output: Settings, draft: Draft): JsonObject {
  const [ca, ...otherCas] = output.texts('ssl.certificate_authorities');
  if (otherCas.length > 0)
    draft.review(
      output.placeOf('ssl.certificate_authorities'),
      'only the first is used; join them in one file',
    );
  const verification = output.text('ssl.verification_mode') ?? 'full';
  if (verification === 'certificate')
    draft.note(
      output.placeOf('ssl.verification_mode'),
      "the server's name is checked too; see tls.server_name",
    );
  output.reviewAll(draft, /^(?:ssl\.ca_(?:sha256|trusted)|kerberos)/, 'is not carried over; see tls.ca');
  output.take('ssl.enabled');
  return compact({
    ca,
    cert: output.text('ssl.certificate'),
    key: output.text('ssl.key'),
    passphrase: output.text('ssl.key_passphrase'),
    verify: verification === 'none' ? false : undefined,
  });
}

/** For an output without a scheme, where any setting under `ssl` turns TLS on. Nothing if it is off. */
export function tlsIfOn(output: Settings, draft: Draft): JsonObject | undefined {
  output.reviewAll(draft, /^tls\./, "is the old name of ssl; check the sink's TLS settings");
  const isOn = output.flag('ssl.enabled') ?? output.keys.some((key) => key.startsWith('ssl.'));
  if (output.has('ssl.enabled')) draft.note(output.placeOf('ssl.enabled'), 'is taken to be true');
  if (isOn) return tlsOf(output, draft);
  output.takeAll(/^ssl\b/);
  return undefined;
}

export function reviewCodec(output: Settings, draft: Draft): void {
  output.reviewAll(draft, /^codec\.format/, 'wrote only some fields; whole documents are written now');
}

export function paceOf(output: Settings): Entry {
  const size = Number(output.text('bulk_max_size'));
  return { timeout: output.duration('timeout'), batch: compact({ size: size > 0 ? size : undefined }) };
}

export interface Choice {
  place: string;
  /** A format string. Nothing if the configuration names none. */
  written: string | undefined;
  when: Verdict;
}

/** Follows a list of rules, such as `indices`, in which the first that fits wins and `key` itself is the last. */
export function chooserOf(
  output: Settings,
  key: 'index' | 'topic',
  listKey: string,
  draft: Draft,
): (stream: Stream) => Choice[] {
  const usual = output.text(key);
  const rules = output.list(listKey).map((written, at) => {
    const rule = new Settings(written, output.placeOf(`${listKey}[${at}]`));
    const found = { written: rule.text(key), when: rule.has('when') ? rule.under('when') : undefined };
    rule.reviewAll(draft, /./, `is not carried over, so events may go to another ${key}`);
    return { ...found, place: rule.place };
  });
  return (stream) => {
    let rest = ALWAYS;
    const choices = rules.map(({ written, when, place }): Choice => {
      const { sure, doubts } = when ? verdictOf(when, stream.names) : ALWAYS;
      for (const doubt of doubts) draft.note(place, `${doubt}; an event in doubt goes to a later ${key}`);
      const choice = { place, written, when: all(rest, exactly(sure)) };
      rest = all(rest, not(exactly(sure)));
      return choice;
    });
    choices.push({ place: output.placeOf(key), written: usual, when: rest });
    return choices.filter(({ when }) => when.possible !== false);
  };
}
