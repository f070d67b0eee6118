import { isUtf8 } from 'node:buffer';
import type { ByteWriter } from '../support/byte-writer.js';
import { clone, getOwn, isObject, type JsonObject, type JsonValue, setOwn, stringify } from './json.js';
import { ExactParser, parseScanned } from './parse.js';
import type { Key, Path } from './path.js';
import * as scan from './scan.js';
import { valueAt } from './walk.js';

const { members, lastScan, KEY_START, KEY_HASH, VALUE_START, VALUE_END, NEXT, ENTRY_SIZE } = scan;

/** A top-level field that a rule adds to many events, serialised once. */
export class Member {
  readonly json: Buffer;

  constructor(
    readonly key: Key,
    readonly value: string | number | boolean,
  ) {
    this.json = Buffer.from(`${JSON.stringify(key.name)}:${JSON.stringify(value)},`);
  }
}

export type Repair = 'duplicate_keys' | 'invalid_utf8';

const UNKNOWN_SHAPE = scan.ODD_KEYS | scan.ESCAPES;
const NO_BYTES: Buffer = Buffer.alloc(0);
const NO_MEMBERS: readonly Member[] = [];

/**
 * A producer's record. It stays the bytes of its line for as long as it can: reads go through the scanner's
 * index, and a parsed tree is built only for a rule that needs one. Only an edit gives up the bytes.
 */
export class EventRecord {
  /** What had to be changed to make the line acceptable JSON. */
  repairs: Repair[] | undefined;
  /** Rises with each edit, for those who cache what they read. */
  version = 0;

  private bytes = NO_BYTES;
  private start = 0;
  private end = 0;
  private flags = UNKNOWN_SHAPE;
  private scanSerial = -1;
  private topLevelKeys = 0;
  private added = NO_MEMBERS;
  private tree: JsonObject | undefined;
  private treeIsShared = false;

  static of(tree: JsonObject): EventRecord {
    const record = new EventRecord();
    record.tree = tree;
    return record;
  }

  /** The object that `scanValue` has just accepted. The record is valid only while these bytes stay as they are. */
  static scanned(bytes: Buffer, start: number, end: number): EventRecord {
    const record = new EventRecord();
    const flags = (record.flags = lastScan.flags);
    const isText = (flags & scan.NON_ASCII) === 0 || isUtf8(bytes.subarray(start, end));
    if (!isText || (flags & scan.SUSPECT_KEYS) !== 0) {
      const parser = new ExactParser(bytes.toString('utf8', start, end));
      record.tree = parser.value() as JsonObject;
      if (!isText) record.repairs = ['invalid_utf8'];
      if (parser.metDuplicateKey) (record.repairs ??= []).push('duplicate_keys');
      // The bytes hold something that the rules will not see, so they must not be forwarded.
      if (record.repairs !== undefined) return record;
    }
    record.bytes = bytes;
    record.start = start;
    record.end = end;
    record.scanSerial = lastScan.serial;
    record.topLevelKeys = lastScan.topLevelKeys;
    if ((flags & (scan.ODD_KEYS | scan.BREAKS)) !== 0) record.read();
    if ((flags & scan.BREAKS) !== 0) record.bytes = NO_BYTES;
    return record;
  }

  /** True only if no key at any depth is empty or dotted, and no top-level key starts with `_`. */
  get hasOrdinaryKeys(): boolean {
    return (this.flags & scan.ODD_KEYS) === 0;
  }

  /** False only if no string of the line holds a quote or a backslash, and so no JSON of its own. */
  get mayHoldEscapes(): boolean {
    return (this.flags & scan.ESCAPES) !== 0;
  }

  has(key: Key): boolean {
    if (this.tree !== undefined) return Object.hasOwn(this.tree, key.name);
    return this.topLevelEntry(key) >= 0 || this.addedValue(key) !== undefined;
  }

  get(path: Path): JsonValue | undefined {
    const { keys } = path;
    if (keys === undefined || (keys.length > 1 && !this.hasOrdinaryKeys))
      return valueAt(this.read(), path.steps);
    return this.tree === undefined ? this.getFromBytes(path, keys) : getFromTree(this.tree, path, keys);
  }

  /** The whole record, not to be changed. */
  read(): JsonObject {
    if (this.tree === undefined) {
      this.tree = parseScanned(this.bytes.toString('utf8', this.start, this.end), this.flags) as JsonObject;
      for (const { key, value } of this.added) setOwn(this.tree, key.name, value);
    }
    return this.tree;
  }

  /** The whole record, to be changed before the next read. Say `valuesOnly` if the edit brings no new key or JSON text. */
  edit(valuesOnly = false): JsonObject {
    this.tree = this.treeIsShared ? clone(this.read()) : this.read();
    this.treeIsShared = false;
    this.bytes = NO_BYTES;
    this.version++;
    if (!valuesOnly) this.flags |= UNKNOWN_SHAPE;
    return this.tree;
  }

  /** Takes a changed copy of `read()`, which may share parts with it. */
  replace(tree: JsonObject, valuesOnly: boolean): void {
    if (!valuesOnly) this.flags |= UNKNOWN_SHAPE;
    this.tree = tree;
    this.bytes = NO_BYTES;
    this.version++;
  }

  /** Sets a top-level field whose key is ordinary. A new one is appended to the line's bytes. */
  put(member: Member): void {
    if (this.bytes === NO_BYTES || this.treeIsShared || this.has(member.key)) {
      setOwn(this.edit(true), member.key.name, member.value);
      return;
    }
    this.added = this.added === NO_MEMBERS ? [member] : [...this.added, member];
    if (this.tree !== undefined) setOwn(this.tree, member.key.name, member.value);
    this.version++;
  }

  /** A record that can be edited without changing this one. */
  fork(): EventRecord {
    this.treeIsShared = this.tree !== undefined;
    return Object.assign(new EventRecord(), this);
  }

  /** Writes the members without their braces, each followed by a comma. */
  writeMembers(out: ByteWriter): void {
    const before = out.length;
    if (this.bytes === NO_BYTES) out.text(stringify(this.read()).slice(1, -1));
    else if (this.topLevelKeys !== 0) out.copy(this.bytes, this.start + 1, this.end - 1);
    if (out.length > before) out.byte(0x2c);
    if (this.bytes !== NO_BYTES) for (const { json } of this.added) out.append(json);
  }

  private addedValue(key: Key): JsonValue | undefined {
    for (const member of this.added) if (member.key.name === key.name) return member.value;
    return undefined;
  }

  private topLevelEntry(key: Key): number {
    if ((this.topLevelKeys & (1 << key.hash)) === 0) return -1;
    if (this.scanSerial !== lastScan.serial) {
      scan.scanValue(this.bytes, this.start, this.end);
      this.scanSerial = lastScan.serial;
    }
    return findEntry(this.bytes, 0, lastScan.entriesEnd, key);
  }

  private getFromBytes(path: Path, keys: readonly Key[]): JsonValue | undefined {
    const { bytes } = this;
    let entry = this.topLevelEntry(keys[0]!);
    if (entry < 0) return keys.length === 1 ? this.addedValue(keys[0]!) : undefined;
    for (let depth = 1; depth < keys.length; depth++) {
      if (bytes[members[entry + VALUE_START]!] === 0x5b) return valueAt(this.read(), path.steps);
      entry = findEntry(bytes, entry + ENTRY_SIZE, members[entry + NEXT]!, keys[depth]!);
      if (entry < 0) return undefined;
    }
    const start = members[entry + VALUE_START]!;
    const end = members[entry + VALUE_END]!;
    if (bytes[start] === 0x22) {
      const text = bytes.toString('utf8', start + 1, end - 1);
      if (!text.includes('\\')) return text;
    }
    return parseScanned(bytes.toString('utf8', start, end), this.flags);
  }
}

function findEntry(bytes: Buffer, first: number, limit: number, key: Key): number {
  for (let entry = first; entry < limit; entry = members[entry + NEXT]!) {
    if (members[entry + KEY_HASH] !== key.hash) continue;
    const start = members[entry + KEY_START]!;
    const wanted = key.bytes;
    let at = 0;
    while (at < wanted.length && bytes[start + at] === wanted[at]) at++;
    if (at === wanted.length && bytes[start + at] === 0x22) return entry;
  }
  return -1;
}

function getFromTree(tree: JsonObject, path: Path, keys: readonly Key[]): JsonValue | undefined {
  let value: JsonValue | undefined = tree;
  for (const key of keys) {
    if (Array.isArray(value)) return valueAt(tree, path.steps);
    if (!isObject(value)) return undefined;
    value = getOwn(value, key.name);
  }
  return value;
}
