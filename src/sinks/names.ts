import { hash } from 'node:crypto';
import type { Template } from '../event/template.js';
import type { SpoolRecord } from '../spool/frame.js';
import { HOUR } from '../support/units.js';

/**
 * A log value as part of an index, file or object name. A value that had to change gets a hash of itself,
 * so that no tenant can choose a name that ends up in another's place.
 */
export function nameSafe(value: string | undefined): string {
  if (value === undefined || value === '') return 'unknown';
  if (/^[a-z\d][a-z\d_-]{0,63}$/.test(value) && !value.includes('--') && value !== 'unknown') return value;
  const readable = value
    .slice(0, 40)
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '_')
    .replace(/^_|_$/g, '');
  return `${readable || 'x'}--${hash('sha256', value).slice(0, 16)}`;
}

/** Fills a template for each record. A name that depends on the date alone is worked out once an hour. */
export function namer(
  template: Template,
  safe: (value: string | undefined) => string = nameSafe,
): (record: SpoolRecord) => string {
  let hour = NaN;
  let name = '';
  return (record) => {
    const { timeMs } = record;
    if (template.fields.length > 0 || Math.floor(timeMs / HOUR) !== hour) {
      hour = Math.floor(timeMs / HOUR);
      name = template.render(timeMs, (field) => safe(record.value(field.text)));
    }
    return name;
  };
}

export function groupByName(
  records: readonly SpoolRecord[],
  nameOf: (record: SpoolRecord) => string,
): Map<string, SpoolRecord[]> {
  const groups = new Map<string, SpoolRecord[]>();
  for (const record of records) {
    const name = nameOf(record);
    const group = groups.get(name);
    if (group) group.push(record);
    else groups.set(name, [record]);
  }
  return groups;
}

/** The same for the same records, however often they are tried. */
export function batchId(records: readonly SpoolRecord[]): string {
  const [first, second] = records;
  return first && !second ? first.id : hash('sha256', records.map(({ id }) => id).join()).slice(0, 32);
}
