import { KeyTree } from '../event/key-tree.js';
import { Key } from '../event/path.js';
import type { EventRecord } from '../event/record.js';
import type { Profile } from '../event/view.js';
import { HashTable } from '../support/hash-table.js';
import { axess } from './axess.js';
import { readIndex } from './builtin.js';
import type { Declaration } from './declaration.js';
import { compileBody, outlineOf } from './declared.js';
import { gcpLogging, generic, pino } from './generic.js';
import { LazyProfile } from './profile.js';
import { rampartIam } from './rampart-iam.js';
import { xzepr } from './xzepr.js';

/** In the order in which `profile: auto` asks them; the last takes any record. */
export const BUILTIN_PROFILES: readonly Profile[] = [
  xzepr,
  ...readIndex(),
  rampartIam,
  axess,
  gcpLogging,
  pino,
  generic,
];

/** The user's own profiles, then the built-in ones whose names they have not taken. */
export function withOwnProfiles(declared: readonly [string, Declaration][]): Profile[] {
  const own = declared.map(([name, declaration]) => {
    const replaced = BUILTIN_PROFILES.find((profile) => profile.name === name);
    return new LazyProfile(
      outlineOf(name, declaration),
      () => compileBody(declaration),
      replaced?.formerFields,
    );
  });
  return [...own, ...BUILTIN_PROFILES.filter(({ name }) => !own.some((profile) => profile.name === name))];
}

/** A top-level key, and the profiles that records with it may be of. */
interface Telltale {
  readonly children: undefined;
  readonly number: number;
  readonly profiles: readonly Profile[];
}

/** The profiles to ask, in order, after some telltales, and what each further one makes of that list. */
class Shortlist {
  /** By the telltale's number. */
  readonly next: (Shortlist | undefined)[] = [];

  constructor(readonly profiles: readonly Profile[]) {}
}

const MOST_SHORTLISTS = 2000;

/** Asks only the profiles that the record's keys point to, so that it does not matter how many others there are. */
export function profileChooser(name: string, profiles: readonly Profile[]): (record: EventRecord) => Profile {
  const named = profiles.find((profile) => profile.name === name);
  if (named !== undefined) return () => named;
  const always = profiles.filter(({ telltales }) => telltales === undefined);
  const telltales = new Map<number, Telltale>();
  for (const profile of profiles) {
    for (const { hash } of profile.telltales?.map((key) => new Key(key)) ?? [])
      telltales.set(hash, {
        children: undefined,
        number: telltales.get(hash)?.number ?? telltales.size,
        profiles: [...(telltales.get(hash)?.profiles ?? []), profile],
      });
  }
  const tree = new KeyTree<Telltale>({ children: new HashTable(telltales) });
  let root = new Shortlist(always);
  let made = 0;
  return (record) => {
    if (made > MOST_SHORTLISTS) [root, made] = [new Shortlist(always), 0];
    let shortlist = root;
    for (const telltale of record.follow(tree)) {
      let next = shortlist.next[telltale.number];
      if (next === undefined) {
        const named = new Set([...shortlist.profiles, ...telltale.profiles]);
        next = new Shortlist(profiles.filter((profile) => named.has(profile)));
        shortlist.next[telltale.number] = next;
        made++;
      }
      shortlist = next;
    }
    for (const profile of shortlist.profiles) if (profile.recognises(record)) return profile;
    return generic;
  };
}
