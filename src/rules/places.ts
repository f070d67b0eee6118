// Turns a rule's paths, which may name fields of the view, into the places that hold their values in the record.
import type { AuditEvent } from '../event/event.js';
import { type Path, pathOf } from '../event/path.js';
import type { ViewField } from '../event/view.js';
import { afterKey, isComplete, startOf } from '../event/walk.js';

export type View = ReadonlyMap<string, ViewField>;

/** The view's places now. A field that enrichment has replaced keeps those where this record has the producer's value. */
export function placedView(event: AuditEvent): View {
  const added = event.addedNames();
  if (added === undefined) return event.viewPlaces();
  const view = new Map(event.profile.fieldsIn(event.record));
  for (const name of added) {
    const field = event.viewField(name)!;
    const replaced = view.get(name)?.from;
    view.set(
      name,
      replaced ? { ...field, own: field.from, from: [...new Set([...field.from, ...replaced])] } : field,
    );
  }
  return view;
}

/** The record's own paths beneath the given ones, which may name fields of the view. */
export function beneath(
  paths: readonly Path[],
  views: readonly View[],
  placesOf = (field: ViewField): readonly Path[] => field.from,
): Path[] {
  return paths.flatMap((path) => {
    if (path.root === 'record') return [path];
    if (path.root === 'auditship')
      return [
        pathOf(
          path.steps.length > 1 ? path.steps.slice(1) : [{ kind: 'key', name: 'auditship', exact: false }],
          'record',
          path.text,
        ),
      ];
    return views.flatMap((view) =>
      [...view].flatMap(([name, field]) => beneathField(path, name, placesOf(field))),
    );
  });
}

/** Without the places, such as a whole message, that hold more than the field. */
export const ownPlaces = ({ own, from }: ViewField): readonly Path[] => own ?? from;

function beneathField(path: Path, name: string, places: readonly Path[]): readonly Path[] {
  const { steps } = path;
  const progress = afterKey(steps, startOf(steps), name, true);
  if (steps.length === 0 || isComplete(steps, progress)) return places;
  // The path goes on into a field that holds an object, such as source.geo.
  const rests = steps.map((_, at) => steps.slice(at)).filter((_, at) => (progress & (1 << at)) !== 0);
  return rests.flatMap((rest) => places.map((from) => pathOf([...from.steps, ...rest], 'record', path.text)));
}
