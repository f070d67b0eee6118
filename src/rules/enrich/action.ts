import type { AuditEvent, Derivation } from '../../event/event.js';
import type { JsonValue } from '../../event/json.js';
import { type Path, recordPath } from '../../event/path.js';

export interface Tools {
  tracesDerived: boolean;
  warn: (message: string) => void;
}

/** A value that an action takes from one field to another as it is, so that redaction can follow it back. */
export interface Flow {
  kind: 'copy' | 'rename' | 'parse';
  from: Path;
  to: Path;
}

/** Changes the event, and says whether it could. Finding nothing to work on is no failure. */
export interface Action {
  (event: AuditEvent, tools: Tools): boolean;
  /** The fields that it may write, from which `check` learns what the view can hold. */
  targets?: readonly Path[];
  /** The fields that it takes or removes, from which `explain` learns what it never found. */
  sources?: readonly Path[];
  flows?: readonly Flow[];
}

export function writing(targets: readonly Path[], action: Action): Action {
  return Object.assign(action, { targets });
}

export function moving(flow: Flow, action: Action): Action {
  return Object.assign(action, { targets: [flow.to], sources: [flow.from], flows: [flow] });
}

const recordPlaces = new WeakMap<Path, Path>();

/** A view field is kept under the record's key `ecs`, where it cannot displace a producer's `host` or `user_agent`. */
export function placeOfTarget(target: Path): Path {
  if (target.root === 'record') return target;
  const place = recordPlaces.get(target) ?? recordPath(`ecs.${target.name}`);
  recordPlaces.set(target, place);
  return place;
}

/** Writes a value into the record; under `ecs.`, it also becomes a field of the view. */
export function write(event: AuditEvent, target: Path, value: JsonValue): boolean {
  const place = placeOfTarget(target);
  if (!event.record.assign(place, value)) return false;
  if (target.root === 'ecs' && target.name !== undefined) {
    const replaced = event.viewField(target.name)?.from ?? [];
    event.addViewField(target.name, { from: [place, ...replaced], read: (record) => record.get(place) });
  }
  return true;
}

/** Writes a value that comes from other fields, and remembers how, so that redaction can follow it. */
export function derive(
  event: AuditEvent,
  target: Path,
  compute: (event: AuditEvent) => JsonValue | undefined,
  { tracesDerived }: Tools,
): boolean {
  const value = compute(event);
  if (value === undefined) return true;
  const before = tracesDerived ? event.fork() : undefined;
  if (!write(event, target, value)) return false;
  if (before) noteDerivation(event, { before, to: target, value, compute });
  return true;
}

export function noteDerivation(event: AuditEvent, derivation: Derivation): void {
  event.derivations = [...(event.derivations ?? []), { ...derivation, to: placeOfTarget(derivation.to) }];
}
