import { isNull } from '../../event/entries.js';
import { INDEX, scanValue } from '../../event/scan.js';

const { members, lastScan, PATH_HASH, SIGNS, ENTRY_SIZE, ELEMENT, SUSPECT_KEYS } = INDEX;

const MOST_PATHS = 20_000;

/**
 * Tells from one scan that a document has no new field, which takes a tenth of the time of parsing it. Paths are
 * known by their hashes: at worst, the index gets one field that was not counted.
 */
export class SeenPaths {
  private readonly hashes = new Set<number>();

  /** Gives the hashes of the new paths, or nothing if the scan cannot tell. A null makes no field, so it is passed over. */
  newIn(document: Buffer): number[] | undefined {
    if (scanValue(document, 0, document.length) < 0 || (lastScan.signs & SUSPECT_KEYS) !== 0)
      return undefined;
    const unseen = [];
    for (let entry = ENTRY_SIZE; entry < lastScan.entriesEnd; entry += ENTRY_SIZE) {
      const hash = members[entry + PATH_HASH]!;
      if ((members[entry + SIGNS]! & ELEMENT) !== 0 || this.hashes.has(hash)) continue;
      if (!isNull(document, entry)) unseen.push(hash);
    }
    return unseen;
  }

  add(hashes: readonly number[]): void {
    for (const hash of hashes) if (this.hashes.size < MOST_PATHS) this.hashes.add(hash);
  }
}
