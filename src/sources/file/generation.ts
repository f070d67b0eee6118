import { fstatSync } from 'node:fs';
import { podOf } from '../../decode/containers.js';
import { Decoder, type DecoderState } from '../../decode/decoder.js';
import { steadyNow } from '../../support/clock.js';
import { type Content, openContent } from '../../support/content.js';
import { newStreamId, type SourceContext, type Stream } from '../source.js';
import { type Candidate, type Facts, factsOf, keyOf, type Place } from './facts.js';
import { Fingerprint } from './fingerprint.js';
import { lineDigester } from './line-digest.js';
import { PrefixDigest } from './prefix-digest.js';
import type { SavedGeneration } from './saved.js';
import type { FileSettings } from './settings.js';
import { type Absence, type Cause, type Change, nextState, type State } from './states.js';

/** What all generations of one source share. */
export interface Surroundings {
  readonly settings: FileSettings;
  readonly context: SourceContext;
  /** The secret for the digests in event ids. */
  readonly key: string;
  /** Scratch memory, valid until the next read of any generation. */
  readonly buffer: Buffer;
}

/** One run of content, from a file's creation to its truncation or removal, under whatever names it goes by. */
export class Generation {
  readonly fingerprint: Fingerprint;
  readonly digest: PrefixDigest | undefined;
  /** Its place among the generations, oldest first; nothing until the end of the scan that found it. */
  order: number | undefined;
  /** The stamp at which the digest was last found to hold. */
  auditedStamp: string | undefined;

  #state: State<Generation>;
  #stream: Stream;
  #place: Place;
  #facts: Facts | undefined;
  #content: Content | undefined;
  #decoder: Decoder | undefined;
  /** Where the decoder starts, until there is one. */
  #position: DecoderState;
  #readOffset: number;
  #isCompressed: boolean;
  #finishedAt: number | undefined;
  #confirmed: Facts | undefined;
  #knownSize: number;
  #wasSeen = false;
  #activeAt = steadyNow();
  #grewAt = 0;

  private constructor(
    saved: SavedGeneration,
    state: State<Generation>,
    readonly surroundings: Surroundings,
  ) {
    const { id, name, family, path, device, inode } = saved;
    const kubernetes = podOf(name) ?? podOf(path);
    this.#state = state;
    this.#stream = { id, file: name, meta: kubernetes && { kubernetes } };
    this.#place = { name, family, path, device, inode, isNamed: false };
    this.#position = saved.position;
    this.#readOffset = saved.position.offset;
    this.#knownSize = saved.position.offset + saved.unread;
    this.#finishedAt = saved.finishedAt;
    this.#isCompressed = saved.finishedAt !== undefined;
    this.fingerprint = new Fingerprint(saved.marks);
    this.digest = surroundings.settings.chain && new PrefixDigest(saved.digest);
    this.auditedStamp = saved.stamp;
    this.order = saved.order;
  }

  /** It is sought until the first scan finds it. */
  static restore(saved: SavedGeneration, surroundings: Surroundings): Generation {
    const { lost, position, unread } = saved;
    const absence: Absence = {
      since: steadyNow(),
      cause: lost ?? 'gone',
      mayKeepInode: lost !== 'cut',
      size: position.offset + unread,
    };
    return new Generation(saved, { is: lost ? 'lost' : 'sought', ...absence }, surroundings);
  }

  static of(file: Candidate, surroundings: Surroundings, offset = 0): Generation {
    const { name, family, path, device, inode } = file;
    const saved = {
      name,
      family,
      path,
      device,
      inode,
      id: newStreamId(),
      marks: [],
      position: { offset },
      unread: 0,
    };
    const generation = new Generation(saved, { is: 'new' }, surroundings);
    generation.findAt(file);
    return generation;
  }

  get state(): State<Generation> {
    return this.#state;
  }

  get stream(): Stream {
    return this.#stream;
  }

  /** Its file and place together; nothing while it is sought or lost. */
  get file(): Candidate | undefined {
    return this.#facts && { ...this.#place, ...this.#facts };
  }

  /** Where it is, or was last. */
  get place(): Place {
    return this.#place;
  }

  /** Its file as last seen; nothing while it is sought or lost. */
  get facts(): Facts | undefined {
    return this.#facts;
  }

  get content(): Content | undefined {
    return this.#content;
  }

  get decoder(): Decoder {
    if (this.#decoder) return this.#decoder;
    const { settings, context, key } = this.surroundings;
    const stream = { ...this.#stream, digestOf: lineDigester(key, this.#stream.id) };
    return (this.#decoder = new Decoder(settings, (entry) => context.ingest(stream, entry), this.#position));
  }

  /** Where reading would start again after a restart. */
  get position(): DecoderState {
    return this.#decoder?.state ?? this.#position;
  }

  get hasPending(): boolean {
    return this.#decoder?.hasPending ?? false;
  }

  /** Whether a container's line starts in it and has not ended, so that the next file may hold the rest. */
  get hasOpenLine(): boolean {
    return this.#decoder?.hasOpenLine ?? false;
  }

  /** The next byte to read. The position may be earlier. */
  get readOffset(): number {
    return this.#readOffset;
  }

  get isCompressed(): boolean {
    return this.#isCompressed;
  }

  /** Whether this run of the agent has found the content in a file, and not only in the checkpoint. */
  get wasSeen(): boolean {
    return this.#wasSeen;
  }

  /** When it was last read or seen to change. */
  get activeAt(): number {
    return this.#activeAt;
  }

  get grewAt(): number {
    return this.#grewAt;
  }

  get absence(): Absence | undefined {
    return this.#state.is === 'sought' || this.#state.is === 'lost' ? this.#state : undefined;
  }

  get isReadable(): boolean {
    return this.#state.is === 'followed' || this.#state.is === 'nameless';
  }

  get isUnsettled(): boolean {
    return this.#state.is === 'new' || this.#state.is === 'twin';
  }

  /** Whether its file was last seen where the writer opens it. */
  get wasLive(): boolean {
    return this.#place.path === this.#place.family;
  }

  /** Whether it has been rotated away, so that its writer will soon be done with it. */
  get isRetired(): boolean {
    return !this.wasLive || this.#state.is === 'nameless' || this.#isCompressed;
  }

  /** Whether its file is unchanged since it was found to hold this content. */
  get isConfirmed(): boolean {
    const [now, then] = [this.#facts, this.#confirmed];
    if (now === undefined || then === undefined) return false;
    // Archives are renamed at every rotation, and are dear to look into.
    return this.#isCompressed
      ? now.size === then.size && now.modifiedNs === then.modifiedNs
      : now.stamp === then.stamp;
  }

  /** The bytes that wait to be read. A compressed file counts with its whole size until it is finished. */
  get unread(): number {
    if (this.#facts === undefined || !this.isReadable) return 0;
    const { size } = this.#facts;
    if (this.#isCompressed) return this.#finishedAt === size ? 0 : size;
    return Math.max(0, size - this.#readOffset);
  }

  get saved(): SavedGeneration {
    const [state, { position }] = [this.#state, this];
    const { family, path, device, inode } = this.#place;
    const unread =
      state.is === 'sought'
        ? Math.max(0, state.size - position.offset)
        : this.unread && this.unread + this.#readOffset - position.offset;
    return {
      id: this.#stream.id,
      name: this.#stream.file ?? '',
      family,
      path: state.is === 'nameless' ? '' : path,
      device,
      inode,
      marks: this.isUnsettled ? [] : this.fingerprint.marks,
      position: this.isUnsettled ? { offset: 0 } : position,
      unread,
      order: this.order,
      // An open line must be read again after a restart.
      finishedAt: this.hasOpenLine ? undefined : this.#finishedAt,
      digest: this.digest?.state,
      stamp: this.auditedStamp,
      lost: state.is === 'lost' ? (state.mayKeepInode ? 'gone' : 'cut') : undefined,
    };
  }

  move(change: Change<Generation>): void {
    const before = this.#state;
    this.#state = nextState(before, change, steadyNow());
    if (this.#state.is === before.is) return;
    if (this.absence || this.#state.is === 'forgotten') {
      this.close();
      this.#facts = this.#confirmed = undefined;
    }
    this.surroundings.context.touch();
  }

  /** Takes the file for this generation's. Whether it holds the content is for `confirm` or `miss` to say. */
  findAt(file: Candidate): void {
    const place = this.#place;
    const isSameFile = place.inode === file.inode && place.device === file.device;
    if (!isSameFile) {
      this.close();
      this.#confirmed = undefined;
    }
    if (!isSameFile || place.path !== file.path) this.surroundings.context.touch();
    this.#place = file;
    this.note(file);
    if (this.#state.is !== 'followed')
      this.move({ was: 'found', hasContent: this.fingerprint.head !== undefined });
  }

  confirm(): void {
    this.#confirmed = this.#facts;
    this.#knownSize = this.#isCompressed ? 0 : (this.#facts?.size ?? 0);
    this.#wasSeen = true;
  }

  /** The content is no longer where it was. `place` is where that was, if the file at hand only has its inode. */
  miss(cause: Cause, mayKeepInode = cause === 'gone', place = this.#place): void {
    const size = cause === 'gone' && place === this.#place ? this.#readOffset + this.unread : this.#knownSize;
    this.#place = place;
    this.move({ was: 'missed', cause, mayKeepInode, size });
  }

  /** Goes on in the file of a newcomer, which was found to hold it. */
  takeOver(newcomer: Generation, file: Candidate): void {
    this.findAt(file);
    this.hold(newcomer.release());
    this.#isCompressed = newcomer.#isCompressed;
    if (!this.#isCompressed) this.#finishedAt = undefined;
    this.confirm();
    newcomer.move({ was: 'dropped' });
  }

  /** Takes an open descriptor of its file. */
  hold(content: Content | undefined): void {
    this.close();
    this.#content = content;
  }

  /** Gives its descriptor away. */
  release(): Content | undefined {
    const content = this.#content;
    this.#content = undefined;
    return content;
  }

  /** Gives the lines that it shares with that one the ids that they had there. Call it before the first read. */
  shareIdsWith(earlier: Generation): void {
    this.#stream = { ...this.#stream, id: earlier.#stream.id };
  }

  /** Gives nothing if another file has taken the path since it was listed. */
  open(): Content | undefined {
    if (this.#content || this.#facts === undefined || this.#state.is === 'nameless') return this.#content;
    this.#content = openContent(this.#place.path);
    if (keyOf(factsOf(fstatSync(this.#content.fd, { bigint: true }))) !== keyOf(this.#place)) this.close();
    return this.#content;
  }

  close(): void {
    this.release()?.close();
  }

  /** Updates the facts from the open file, which may have no name any more. */
  refresh(): void {
    if (this.#content) this.note(factsOf(fstatSync(this.#content.fd, { bigint: true })));
  }

  /** Call it after a read, which is what tells a file's form. */
  noteForm(content: Content): void {
    this.#isCompressed = content.isCompressed;
    if (!content.isCompressed) this.#finishedAt = undefined;
  }

  /** Forgets what it knew of the content, and reads from the top. */
  startOver(): void {
    this.fingerprint.clear();
    this.#content?.forget();
    this.startAt({ offset: 0 });
  }

  /** Ships the next bytes of the content. */
  consume(bytes: Buffer): void {
    this.fingerprint.noteRead(bytes, this.#readOffset);
    this.digest?.noteRead(bytes, this.#readOffset);
    this.#readOffset += bytes.length;
    this.#activeAt = steadyNow();
    this.decoder.push(bytes);
  }

  /** Says that a compressed file, at its present size, holds nothing more. */
  finish(): void {
    this.#finishedAt = this.#facts?.size;
  }

  private note(facts: Facts): void {
    if (facts.size !== this.#facts?.size) this.#activeAt = steadyNow();
    if (facts.size > (this.#facts?.size ?? Infinity)) this.#grewAt = steadyNow();
    this.#facts = facts;
  }

  startAt(position: DecoderState): void {
    this.#readOffset = position.offset;
    this.#position = position;
    this.#decoder = undefined;
  }
}
