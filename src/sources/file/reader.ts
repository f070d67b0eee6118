import { steadyNow } from '../../support/clock.js';
import type { Content } from '../../support/content.js';
import { learnHead } from './ends.js';
import type { Files } from './files.js';
import type { Generation } from './generation.js';
import { versionOf } from './troubles.js';

const ZEROS = Buffer.alloc(8);
/** A network share may show zeros for data that has not arrived yet. Zeros that stay this long are a hole. */
const ZEROS_PATIENCE_MS = 5000;
/** An unfinished archive is inflated from its top at each try, so the pause grows with its size. */
const ARCHIVE_BYTES_PER_PAUSED_MS = 5000;

interface Progress {
  /** Whether the id and the head are in a checkpoint, which they must be before the first event is spooled. */
  durability: 'unsaved' | 'saving' | 'saved';
  notBefore: number;
  /** Since when the file has been this long, with zeros in it. */
  zeros?: { since: number; size: number };
  /** The size and time of the archive when all its marks were last compared. */
  comparedAt?: string;
  isJoined?: boolean;
}

/** Moves bytes from tracked files to their decoders. */
export class Reader {
  private readonly progress = new WeakMap<Generation, Progress>();
  private readonly withOpenLine = new Set<Generation>();

  /** `saved` are the generations whose ids are in a checkpoint. `onSaved` hears when more are. */
  constructor(
    private readonly files: Files,
    saved: Iterable<Generation>,
    private readonly onSaved: () => void,
  ) {
    for (const generation of saved) this.progressOf(generation).durability = 'saved';
  }

  /** Whether it waits for a checkpoint. What follows it in its family should wait too. */
  isSaving(generation: Generation): boolean {
    return this.progressOf(generation).durability === 'saving';
  }

  isDue(generation: Generation): boolean {
    return (
      (this.files.surroundings.context.once || this.progressOf(generation).notBefore <= steadyNow()) &&
      !this.files.troubles.isHopeless(generation)
    );
  }

  /** Reads one chunk, and resolves to whether it got anywhere. */
  async read(generation: Generation): Promise<boolean> {
    if (this.isSaving(generation) || this.files.troubles.isHopeless(generation)) return false;
    if (await this.files.look(generation, (content) => this.readChunk(generation, content))) return true;
    const { poll_interval: interval } = this.files.surroundings.settings;
    const inflating = generation.isCompressed ? generation.unread / ARCHIVE_BYTES_PER_PAUSED_MS : 0;
    if (!this.isSaving(generation))
      this.progressOf(generation).notBefore = steadyNow() + Math.min(250, interval) + inflating;
    return false;
  }

  private progressOf(generation: Generation): Progress {
    const progress = this.progress.get(generation) ?? { durability: 'unsaved', notBefore: 0 };
    this.progress.set(generation, progress);
    return progress;
  }

  private async readChunk(generation: Generation, content: Content): Promise<boolean> {
    const { buffer, context } = this.files.surroundings;
    const progress = this.progressOf(generation);
    if (generation.isCompressed) {
      const version = versionOf(generation);
      if (progress.comparedAt !== version) {
        content.forget();
        if (!(await this.isIntact(generation, content))) return true;
        progress.comparedAt = version;
      }
    } else await learnHead(generation, content);
    if (generation.fingerprint.head === undefined) return this.reachEnd(generation);
    if (progress.durability !== 'saved') return this.saveIds();
    if (generation.digest?.isRunning === false) await audit(generation, content, this.files);

    const wanted = generation.isCompressed ? buffer : buffer.subarray(0, generation.unread);
    const read = await content.read(wanted, generation.readOffset);
    // Compared after the read: if the file is still the same now, these bytes are this generation's.
    if (!generation.isCompressed && !(await this.isIntact(generation, content))) return true;
    if (read.length === 0) return this.reachEnd(generation);
    const bytes = this.beforeFreshZeros(generation, read);
    if (bytes.length === 0) return false;
    if (!progress.isJoined) this.joinToPredecessor(generation);
    generation.consume(bytes);
    for (const one of this.withOpenLine.add(generation)) if (!one.hasOpenLine) this.withOpenLine.delete(one);
    context.touch();
    return true;
  }

  /** A container runtime may rotate in the middle of a line. */
  private joinToPredecessor(generation: Generation): void {
    this.progressOf(generation).isJoined = true;
    const { place, order = 0 } = generation;
    const earlier = [...this.withOpenLine].filter(
      (one) => one.place.family === place.family && (one.order ?? 0) < order,
    );
    const [previous] = earlier.sort((a, b) => (b.order ?? 0) - (a.order ?? 0));
    if (previous?.hasOpenLine) generation.decoder.continues(previous.decoder);
  }

  private async isIntact(generation: Generation, content: Content): Promise<boolean> {
    const isSame = (await generation.fingerprint.compare(content)).is === 'same';
    if (!isSame) generation.miss('cut');
    return isSame;
  }

  /** Does not wait: on a full disk that takes long, and files must still be found and held meanwhile. */
  private saveIds(): false {
    const waiting = [...this.files.generations]
      .filter(({ isReadable, fingerprint }) => isReadable && fingerprint.head)
      .map((generation) => this.progressOf(generation))
      .filter(({ durability }) => durability === 'unsaved');
    const mark = (durability: Progress['durability']): void => {
      for (const progress of waiting) progress.durability = durability;
      this.onSaved();
    };
    for (const progress of waiting) progress.durability = 'saving';
    this.files.surroundings.context.commit().then(
      () => mark('saved'),
      () => mark('unsaved'),
    );
    return false;
  }

  private reachEnd(generation: Generation): boolean {
    if (!generation.isCompressed) {
      generation.refresh();
      return false;
    }
    if (!generation.hasOpenLine) generation.decoder.flush('end');
    generation.finish();
    generation.close();
    this.files.troubles.clear(generation);
    this.files.surroundings.context.touch();
    return true;
  }

  private beforeFreshZeros(generation: Generation, bytes: Buffer): Buffer {
    const zeros = generation.isCompressed || !bytes.includes(0) ? -1 : bytes.indexOf(ZEROS);
    if (zeros < 0 || this.files.surroundings.context.once) return bytes;
    const progress = this.progressOf(generation);
    if (progress.zeros === undefined || generation.readOffset + zeros >= progress.zeros.size)
      progress.zeros = { since: steadyNow(), size: generation.facts?.size ?? 0 };
    const { since, size } = progress.zeros;
    return bytes.subarray(0, steadyNow() - since < ZEROS_PATIENCE_MS ? zeros : size - generation.readOffset);
  }
}

/** Checks that all that was read of a chained file is still in it. */
export async function audit(generation: Generation, content: Content, files: Files): Promise<void> {
  const { context } = files.surroundings;
  const stamp = generation.facts?.stamp;
  if ((await generation.digest?.holds(content)) === false) context.altered(generation.stream, 'changed');
  generation.auditedStamp = stamp;
  context.touch();
}
