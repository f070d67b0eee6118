import { steadyNow } from '../../support/clock.js';
import { learnHead, skipToEnd } from './ends.js';
import {
  continues,
  describeNewcomer,
  inheritsIds,
  isEarlierCopy,
  isRelated,
  type Newcomer,
  twinDeadline,
} from './evidence.js';
import type { Candidate } from './facts.js';
import type { Files } from './files.js';
import { type Likeness, readSound } from './fingerprint.js';
import type { Generation } from './generation.js';
import { closest, HeadIndex, mayBeginAlike, relationOf } from './kinship.js';
import { reportShortCopy } from './loss.js';
import type { Relation } from './states.js';
import { SETTLE_MS } from './troubles.js';

const sizeOf = ({ facts }: Generation): number => facts?.size ?? 0;

/** Decides, within one scan, what each unsettled file is: a known generation, a twin of one, or a log of its own. */
export class Recognition {
  /** Whether files changed while they were compared, so that the scan should be repeated. */
  isStale = false;
  private index: HeadIndex | undefined;
  private readonly likenesses = new Map<Newcomer, Map<Generation, Likeness | undefined>>();
  /** By family: files that appear together are compared with each other only there. */
  private readonly accepted = new Map<string, Generation[]>();

  /** With `isFinal` there is no later scan to wait for. */
  constructor(
    private readonly files: Files,
    private readonly isFinal: boolean,
  ) {}

  /** `strangers` are looked at only in case they hold a missing generation. Gives the logs of their own. */
  async settle(unsettled: Generation[], strangers: Generation[] = []): Promise<Generation[]> {
    const newcomers: Newcomer[] = [];
    for (const file of unsettled) newcomers.push(...(await this.meet(file)));
    const suspects = newcomers.filter(({ kin }) => kin.some(({ absence }) => absence));
    for (const file of strangers) {
      const [stranger] = await this.meet(file);
      if (stranger?.kin.some(({ absence }) => absence)) suspects.push(stranger);
      else file.move({ was: 'dropped' });
    }
    // A copy outranks what now stands in the live file, and a long copy a short one.
    suspects.sort(
      (a, b) => Number(a.file.wasLive) - Number(b.file.wasLive) || sizeOf(b.file) - sizeOf(a.file),
    );
    for (const suspect of suspects) await this.resumeInWhole(suspect);
    for (const suspect of suspects) if (suspect.file.isUnsettled) await this.resumeInEarlierCopy(suspect);
    for (const file of strangers) if (file.isUnsettled) file.move({ was: 'dropped' });

    // Live and plain files first, so that a copy of one is known for what it is.
    const rank = ({ file }: Newcomer): number => Number(!file.wasLive) + Number(file.isCompressed);
    for (const newcomer of newcomers.sort((a, b) => rank(a) - rank(b)))
      if (newcomer.file.isUnsettled) await this.judge(newcomer);
    return unsettled.filter(({ state }) => state.is === 'followed');
  }

  /** Reads a file's head and finds its kin. Gives nothing for a file that is empty or unreadable, or a twin that can go on waiting. */
  private async meet(file: Generation): Promise<Newcomer[]> {
    const { state, facts } = file;
    if (state.is === 'twin' && state.compared.stamp === facts?.stamp) {
      const isWaiting = state.until === Infinity || (!this.isFinal && steadyNow() < state.until);
      if (isWaiting && state.compared.originalWas === state.original.state.is) return [];
    }
    // An empty file is opened too, so that it can be read if it is deleted before the next scan.
    if ((facts?.size === 0 && file.content) || this.files.troubles.isHopeless(file)) return [];
    const head = await this.files.look(file, (content) => {
      file.startOver();
      return learnHead(file, content);
    });
    if (head === undefined) {
      // It was renamed after it was listed.
      this.isStale ||= file.content === undefined && !this.files.troubles.has(file);
      return [];
    }
    const kin = (this.index ??= new HeadIndex(this.files.generations)).kinOf(file, head);
    return [describeNewcomer(file, head, state.is === 'twin' ? closest([state.original, ...kin]) : kin)];
  }

  private async likenessOf(newcomer: Newcomer, known: Generation): Promise<Likeness | undefined> {
    const results = this.likenesses.get(newcomer) ?? new Map<Generation, Likeness | undefined>();
    this.likenesses.set(newcomer, results);
    if (!results.has(known))
      results.set(
        known,
        await this.files.look(newcomer.file, (content) => known.fingerprint.compare(content)),
      );
    return results.get(known);
  }

  private async resumeInWhole(newcomer: Newcomer): Promise<void> {
    for (const known of newcomer.kin) {
      const { absence } = known;
      if (!absence || !continues(newcomer, known) || (await this.likenessOf(newcomer, known))?.is !== 'same')
        continue;
      const copyEnd = newcomer.file.isCompressed ? Infinity : sizeOf(newcomer.file);
      this.hand(newcomer.file, known);
      return reportShortCopy(known, absence, copyEnd, this.files.surroundings.context);
    }
  }

  /** The copy stands for the generation from now on. */
  private async resumeInEarlierCopy(newcomer: Newcomer): Promise<void> {
    const { file } = newcomer;
    for (const known of newcomer.kin) {
      const { absence } = known;
      const likeness = absence && (await this.likenessOf(newcomer, known));
      if (!absence || !likeness || !isEarlierCopy(newcomer, known, likeness)) continue;
      const hasUnread = await this.files.look(file, async (content) => {
        const hasMore = (await readSound(content, Buffer.alloc(1), known.readOffset)).length > 0;
        if (!hasMore) await skipToEnd(file, content);
        return hasMore;
      });
      if (hasUnread === undefined) return;
      if (hasUnread) file.startAt(known.position);
      else if (known.hasPending) known.decoder.flush('end');
      file.shareIdsWith(known);
      file.findAt(this.placeFor(file, known));
      file.order = known.order;
      this.adopt(file);
      known.move({ was: 'dropped' });
      return reportShortCopy(
        known,
        absence,
        file.isCompressed ? 0 : sizeOf(file),
        this.files.surroundings.context,
      );
    }
  }

  private async judge(newcomer: Newcomer): Promise<void> {
    const { file } = newcomer;
    const relatives = this.accepted.get(file.place.family)?.filter((one) => mayBeginAlike(one, file)) ?? [];
    const kin = closest([...newcomer.kin, ...relatives]).filter(({ state }) => state.is !== 'forgotten');
    const now = steadyNow();
    let heirOf: Generation | undefined;
    for (const known of kin) {
      const relation = await this.relationTo(newcomer, known);
      if (relation === 'unknown') return;
      const goesOn = relation === 'longer' || (relation === 'equal' && !file.isRetired);
      if (goesOn && known.state.is === 'nameless' && continues(newcomer, known))
        return this.replace(known, file);
      const { rotate_wait: rotateWait } = this.files.surroundings.settings;
      const until = relation === undefined ? 0 : twinDeadline(newcomer, known, relation, rotateWait, now);
      if (relation !== undefined && (until === Infinity || (!this.isFinal && now < until))) {
        const compared = { size: sizeOf(file), stamp: file.facts?.stamp ?? '', originalWas: known.state.is };
        this.files.troubles.clear(file);
        return file.move({ was: 'twinned', original: known, relation, compared, until });
      }
      const likeness = known.state.is === 'followed' ? undefined : await this.likenessOf(newcomer, known);
      if (likeness && likeness.held > 0 && inheritsIds(newcomer, known, likeness)) heirOf ??= known;
    }
    if (heirOf) file.shareIdsWith(heirOf);
    this.adopt(file);
  }

  /** Gives nothing if the two files differ, and `unknown` if that cannot be told in this scan. */
  private async relationTo(newcomer: Newcomer, known: Generation): Promise<Relation | 'unknown' | undefined> {
    const { file } = newcomer;
    // It may be on its way to being a whole copy.
    if (known.absence)
      return (await this.likenessOf(newcomer, known))?.is === 'shorter' ? 'unchecked' : undefined;
    // Comparing an archive means inflating all of it, which is done once it is complete.
    if (file.isCompressed && !this.isFinal && steadyNow() - file.activeAt < SETTLE_MS) return 'unknown';
    const start = file.fingerprint.head?.[0] ?? 0;
    const compared = await this.files.look(known, (original) =>
      this.files.look(file, async (copy) => ({
        relation: await relationOf(copy, original, start, Math.min(sizeOf(file), sizeOf(known))),
      })),
    );
    // The original may have been cut or moved during this very scan.
    known.refresh();
    if (!(await this.files.holds(known))) known.miss('cut');
    else if (compared || this.files.troubles.has(known)) return compared?.relation;
    this.isStale ||= !this.files.troubles.has(file);
    return 'unknown';
  }

  private adopt(file: Generation): void {
    file.move({ was: 'accepted' });
    file.confirm();
    this.files.troubles.clear(file);
    const relatives = this.accepted.get(file.place.family);
    if (relatives) relatives.push(file);
    else this.accepted.set(file.place.family, [file]);
  }

  /** A copy was put in a deleted file's place. Its writer may still hold the old one, so that is watched as well. */
  private replace(known: Generation, file: Generation): void {
    const old = known.file as Candidate;
    const rest = this.files.add(old, old.size);
    this.files.inherit(rest, known);
    rest.move({ was: 'unlinked', size: old.size });
    this.hand(file, known);
  }

  private hand(file: Generation, known: Generation): void {
    known.takeOver(file, this.placeFor(file, known));
    this.files.descriptors.note(known);
  }

  /** A rotation stays with the family that it came from. */
  private placeFor(file: Generation, known: Generation): Candidate {
    const { name, family } = file.place.isNamed && !isRelated(file, known) ? file.place : known.place;
    return { ...(file.file as Candidate), name, family };
  }
}
