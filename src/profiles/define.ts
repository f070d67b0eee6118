import type { EventRecord } from '../event/record.js';
import type { Profile, Severity, Viewer, ViewField } from '../event/view.js';
import type { Meaning } from './catalogue.js';
import { field, pathsOf, type Places } from './readers.js';
import { levelOf, outcomeOf, refusalOf, severityOf } from './vocabulary.js';

export interface ProfileSpec {
  name: string;
  recognises: (record: EventRecord) => boolean;
  unwrap?: (record: EventRecord) => EventRecord;
  time: Places;
  /** Where the record says how it went, in a word or an HTTP status. It outranks the catalogue. */
  outcome: Places;
  /** Where the record states its level or severity. It outranks the catalogue. */
  level: Places;
  /** What the event's type, the view's `event.action`, means. */
  meaning: (action: string, record: EventRecord) => Meaning | undefined;
  /** By ECS name. */
  fields: Record<string, ViewField>;
}

/** ECS wants a number; these are the scores that Elastic's own rules use for low, medium and critical. */
const SEVERITY_SCORES = { info: 21, warning: 47, critical: 99 };

/** Completes a producer's fields with those that follow from its catalogue. */
export function defineProfile(spec: ProfileSpec): Profile {
  const statedOutcome = field(spec.outcome, outcomeOf);
  const refusal = field(spec.outcome, refusalOf);
  const statedLevel = field(spec.level, levelOf);
  const actionPlaces = spec.fields['event.action']?.from ?? [];

  const meaningIn = (record: EventRecord, viewer: Viewer): Meaning | undefined => {
    const action = viewer.view('event.action');
    return spec.meaning(typeof action === 'string' ? action : '', record);
  };
  const severity = (record: EventRecord, viewer: Viewer): Severity =>
    severityOf(statedLevel.read(record)) ??
    meaningIn(record, viewer)?.severity ??
    (viewer.view('event.outcome') === 'failure' ? 'warning' : 'info');

  const derived: Record<string, ViewField> = {
    'event.category': { from: actionPlaces, read: (record, viewer) => meaningIn(record, viewer)?.category },
    'event.type': {
      from: actionPlaces,
      read(record, viewer) {
        const type = meaningIn(record, viewer)?.type;
        return refusal.read(record) && !type?.includes('denied') ? [...(type ?? []), 'denied'] : type;
      },
    },
    'event.outcome': {
      from: statedOutcome.from,
      read: (record, viewer) => statedOutcome.read(record) ?? meaningIn(record, viewer)?.outcome ?? 'unknown',
    },
    'event.severity': {
      from: statedLevel.from,
      read: (record, viewer) => SEVERITY_SCORES[severity(record, viewer)],
    },
    'log.level': {
      from: statedLevel.from,
      read: (record, viewer) => statedLevel.read(record) ?? severity(record, viewer),
    },
  };
  return {
    name: spec.name,
    recognises: spec.recognises,
    ...(spec.unwrap && { unwrap: spec.unwrap }),
    time: pathsOf(spec.time),
    severity,
    // All of one shape, which keeps reading them fast.
    fields: new Map(
      Object.entries({ ...derived, ...spec.fields }).map(([name, { from, read, verbatim }]) => [
        name,
        { from, read, verbatim, latest: { stamp: 0, value: undefined } },
      ]),
    ),
  };
}
