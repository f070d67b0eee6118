import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { Entry } from '../decode/entry.js';
import type { JsonObject } from '../event/json.js';
import type { Share } from '../event/share.js';
import type { ListenAddress } from '../settings/fields.js';
import type { Counters } from '../support/counters.js';
import type { Log } from '../support/log.js';
import type { SourceSettings } from './settings.js';

/** A run of entries whose offsets are counted together. */
export interface Stream {
  /** Never shared with another stream. With an entry's offset it makes the event id. */
  readonly id: string;
  readonly file?: string | undefined;
  /** Further `auditship.*` fields for its events. */
  readonly meta?: JsonObject | undefined;
  /** For a stream in which different lines may come to stand at one offset: what tells their ids apart. */
  readonly digestOf?: (entry: Entry) => number;
  /** For a stream that may move to another agent. */
  readonly share?: Share;
}

/** Whether the agent itself writes the file at this real path. */
export type IsOwnOutput = (path: string, identity: { device: string; inode: string }) => boolean;

export function newStreamId(): string {
  return randomBytes(10).toString('hex');
}

/** For a source whose position is kept elsewhere, and must not pass what only this agent's disk holds. */
export interface Downstream {
  /** Gives a way to ask whether every sink has delivered all that came of what has been ingested so far. */
  receipt(): () => boolean;
  /** Has the sinks send what they hold at once. Resolves when they have, or at the deadline. */
  hurry(deadline: number): Promise<void>;
  /** Rises when a spool has lost documents, which a receipt does not show. */
  damage(): number;
  /** Whether a detection remembers events. */
  hasWindows(): boolean;
  /** Has the detections forget what came of streams that have moved away. */
  forget(shares: readonly Share[]): void;
}

export interface SourceContext {
  readonly name: string;
  readonly log: Log;
  readonly counters: Counters;
  /** Ship what is there and end, rather than follow. */
  readonly once: boolean;
  /** What `checkpoint()` gave last time; to be validated. In a reload it is final only once `run` is called. */
  readonly saved: unknown;
  /** During a reload, when `run` is called: the halted source of the same name, which is closed next. */
  readonly predecessor?: Source | undefined;
  readonly stdin: Readable;
  /** Only a running agent has sinks. */
  readonly downstream?: Downstream;
  /** Runs the entry through the rules and into the spools' buffers, without waiting. */
  ingest(stream: Stream, entry: Entry): void;
  /** Says that something already read has been changed in place, or cut, after which the file is read again. */
  altered(stream: Stream, how: 'changed' | 'cut'): void;
  /** Says that `checkpoint()` has changed without an entry. */
  touch(): void;
  /** Resolves once everything ingested so far, and the checkpoint that goes with it, is on disk. */
  commit(): Promise<void>;
  /** Good for one look at the disk, since sinks make new files. */
  ownOutput(): IsOwnOutput;
  /** Whether a spool or the disk is full. Nothing more should be read while it is. */
  isBlocked(): boolean;
  /** Resolves when the blockage ends, after `ms`, or on abort. */
  untilUnblocked(signal: AbortSignal, ms?: number): Promise<void>;
}

export type AgentSourceContext = SourceContext & { readonly downstream: Downstream };

export interface SourceStatus {
  unread_bytes: number;
  /** Bytes of deleted files that are held open until they are read. */
  pinned_bytes?: number;
  files?: number;
  /** Of a topic: the partitions that this agent holds, and their messages by what remains to be done. */
  partitions?: number | undefined;
  lag_messages?: number | undefined;
  uncommitted_messages?: number | undefined;
  read_back_messages?: number | undefined;
  lost_messages?: number;
  problem?: string | undefined;
}

export interface Source {
  /**
   * Reads until the input ends or `halt` aborts. After `drain` aborts, it ends as soon as the input falls quiet.
   * Whenever it awaits, `checkpoint()` must describe exactly what it has ingested.
   */
  run(drain: AbortSignal, halt: AbortSignal): Promise<void>;
  /** Asked only once `run` has been called. */
  checkpoint(): unknown;
  status(): SourceStatus;
  /** At a stop, once the sinks have delivered what they can: tells the input how far that is. */
  confirm?(): Promise<void>;
  /** Gives up what `open` took. Called after `run` has ended, or instead of it if a reload is refused. */
  close?(): Promise<void> | void;
}

/** What `check --connect` finds of a source. */
export interface SourceFinding {
  found: string;
  /** How many files match, for a source that reads files. */
  files?: number;
  /** What keeps it from reading. */
  problems: string[];
  untested?: string;
}

export interface ProbeContext {
  readonly isOwnOutput: IsOwnOutput;
  /** Whether an agent runs on the same state directory. */
  readonly isBesideAgent: boolean;
}

export interface SourceConfig extends SourceSettings {
  type: string;
  /** Whether its first record may follow others that it never sees. */
  startsMidway?: boolean;
  /** Whether it would read this local file. */
  reads?(path: string): boolean;
  /** The address that it listens on. */
  listen?: ListenAddress;
  /** What it reads, for people. It holds no credentials. */
  from?: readonly string[];
  /** For a source that shares topics with other agents, and keeps its position there. */
  subscription?: { brokers: readonly string[]; topics: readonly string[]; readBackMs: number };
  /** Things that `check` should warn of. */
  warnings?: readonly string[];
  /** Tries the input without taking an event from it or changing anything. */
  probe?(context: ProbeContext): Promise<SourceFinding>;
  /** Does all that can fail, and nothing that a refused reload would have to undo: it reads and ingests nothing. */
  open(context: SourceContext): Source | Promise<Source>;
}

/** How long input must stay silent before it counts as quiet at shutdown. */
export const QUIET_MS = 1000;
/** How long a record that spans lines may wait for its next line. */
export const IDLE_FLUSH_MS = 2000;
