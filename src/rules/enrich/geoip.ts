import { readFileSync } from 'node:fs';
import type * as maxmind from 'maxmind';
import { z } from 'zod';
import { checked, fieldPath, filePath, targetPath } from '../../settings/fields.js';
import { parseAddress, readAddress } from '../../event/address.js';
import type { JsonObject, JsonValue } from '../../event/json.js';
import { parsePath } from '../../event/path.js';
import { codeOf, fileProblem, InputError, messageOf } from '../../support/errors.js';
import { memoize } from '../../support/memo.js';
import { loadPackage } from '../../support/packages.js';
import { Reloading } from '../../support/reloading.js';
import { type Action, write, writing } from './action.js';

/** Other vendors use the format with a layout of their own, so any part may be missing or hold something else. */
type Loose<T> = { readonly [Key in keyof T]?: Loose<T[Key]> | null };
type Entry = maxmind.CityResponse & maxmind.AsnResponse;

/** A part is left out if the database says nothing of it. */
interface Findings {
  place: JsonObject | undefined;
  owner: JsonObject | undefined;
  both: JsonObject | undefined;
}

const GEO_FIELD = parsePath('ecs.source.geo');
const AS_FIELD = parsePath('ecs.source.as');

function knownOf(fields: Record<string, JsonValue | undefined>): JsonObject | undefined {
  const known = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
  return known.length > 0 ? (Object.fromEntries(known) as JsonObject) : undefined;
}

function findingsIn(entry: Loose<Entry> | null): Findings {
  const { latitude: lat, longitude: lon } = entry?.location ?? {};
  const place = knownOf({
    continent_name: entry?.continent?.names?.en,
    country_iso_code: entry?.country?.iso_code,
    country_name: entry?.country?.names?.en,
    region_name: entry?.subdivisions?.[0]?.names?.en,
    city_name: entry?.city?.names?.en,
    location: typeof lat === 'number' && typeof lon === 'number' ? { lat, lon } : undefined,
  });
  const owner = knownOf({
    number: entry?.autonomous_system_number,
    organization: knownOf({ name: entry?.autonomous_system_organization }),
  });
  return { place, owner, both: place && owner ? { ...place, ...owner } : (place ?? owner) };
}

function openDatabase(file: string): (address: string) => Findings {
  let reader: maxmind.Reader<Entry>;
  try {
    reader = new (loadPackage('maxmind') as typeof maxmind).Reader<Entry>(readFileSync(file));
  } catch (error) {
    throw new InputError(
      `cannot read ${file}: ${codeOf(error)?.startsWith('ERR_') === false ? fileProblem(error) : 'it is not a MaxMind database'}`,
    );
  }
  const entryOf = (address: string): Entry | null => {
    if (reader.metadata.ipVersion !== 4 || !address.includes(':')) return reader.get(address);
    // The reader would take the first 32 bits of an IPv6 address for an IPv4 address.
    const mapped = parseAddress(address);
    return mapped?.kind() === 'ipv4' ? reader.get(mapped.toString()) : null;
  };
  return memoize(10_000, (address) => findingsIn(entryOf(address)));
}

export const geoip = z
  .strictObject({
    database: filePath.describe('A MaxMind City, Country or ASN file. It is read again when it changes.'),
    field: fieldPath.prefault('ecs.source.ip').describe('The field that holds the address.'),
    to: targetPath
      .optional()
      .describe('Where the result goes: by default `ecs.source.geo`, or `ecs.source.as` for an ASN file.'),
  })
  .transform(
    checked(({ database, field, to }): Action => {
      const finder = new Reloading([database], () => openDatabase(database), 1000);
      return writing(to ? [to] : [GEO_FIELD, AS_FIELD], (event, { warn }) => {
        const address = readAddress(event.get(field));
        if (address === undefined) return true;
        const find = finder.current((error) => warn(`${messageOf(error)}; keeping the earlier database`));
        const { place, owner, both } = find(address);
        if (to) return !both || write(event, to, both);
        return (!place || write(event, GEO_FIELD, place)) && (!owner || write(event, AS_FIELD, owner));
      });
    }),
  )
  .describe('Adds the place or the network owner of an address.');
