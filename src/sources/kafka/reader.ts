import { readDockerRecord } from '../../decode/containers.js';
import { type Entry, recordEntry } from '../../decode/entry.js';
import { EventRecord } from '../../event/record.js';
import { scanValue, skipSpace } from '../../event/scan.js';
import { timeAt } from '../../event/time.js';
import type { Kafka } from '../../net/kafka.js';
import { wallNow } from '../../support/clock.js';
import { DOCUMENT_OVERHEAD, HELPING, PacedDecoder } from '../paced-decoder.js';
import type { SourceContext } from '../source.js';
import { type Batch, Messages } from './batches.js';
import type { Partition } from './partition.js';
import type { KafkaSourceSettings } from './settings.js';

/** In the year 9999, and within the 48 bits that end an id. */
const LATEST_TIME = 253_402_300_799_999;

class Interrupted extends Error {}

/** Hands messages to the agent, no faster than the spools have room. One call runs at a time. */
export class Reader {
  private sinceRest = 0;
  private stamp = timeAt(0);

  constructor(
    private readonly kafka: Kafka,
    private readonly settings: KafkaSourceSettings,
    private readonly context: SourceContext,
    /** Resolves when the partition may be read, or to false if it never may again. */
    private readonly mayRead: (partition: Partition) => Promise<boolean>,
  ) {}

  /** Moves the partition's position past each message as it goes, but not past `until`. */
  async read(partition: Partition, batches: readonly Batch[], until: number): Promise<void> {
    try {
      await this.rest(partition);
      for (const { bytes, next, isVoid } of batches) {
        if (!isVoid) await this.readBatch(partition, new Messages(this.kafka, bytes), until);
        partition.position = Math.max(partition.position, Math.min(next, until));
        if (next >= until) return;
      }
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
    }
  }

  private async readBatch(partition: Partition, messages: Messages, until: number): Promise<void> {
    const now = wallNow();
    while (messages.next() && messages.offset < until) {
      const { offset, time, start, end } = messages;
      if (offset < partition.position) continue;
      partition.messageTime = time > 0 && time <= LATEST_TIME ? time : 0;
      partition.trail.turnTo(offset, Math.min(partition.messageTime || now, now));
      const entry = this.wholeRecord(messages);
      if (entry !== undefined) this.ingest(partition, entry);
      else if (start === end || (await this.decode(partition, messages)) === 0) this.skip(partition);
      partition.position = offset + 1;
      if ((this.sinceRest += end - start + DOCUMENT_OVERHEAD) >= HELPING) await this.rest(partition);
    }
  }

  /** What the decoder makes of the usual message: one object that is no envelope and no container's line. */
  private wholeRecord({ bytes, start, end, offset }: Messages): Entry | undefined {
    const { max_line_size: maxSize, encoding = 'utf-8', split } = this.settings;
    if (start === end || bytes[start] !== 0x7b || end - start > maxSize || encoding !== 'utf-8')
      return undefined;
    const close = scanValue(bytes, start, end);
    if (close < 0 || skipSpace(bytes, close, end) !== end || split.mayOpenScanned()) return undefined;
    const record = EventRecord.scanned(bytes, start, close);
    return readDockerRecord(record) ? undefined : recordEntry(offset, record, bytes, start, close);
  }

  /** Reads the message as a small file, and gives the number of its entries. */
  private async decode(partition: Partition, { bytes, start, end, offset }: Messages): Promise<number> {
    let count = 0;
    const handle = (entry: Entry): void => {
      count++;
      const suffix = (entry.offset === 0 ? '' : `-b${entry.offset}`) + entry.suffix;
      this.ingest(partition, { ...entry, offset, suffix });
    };
    const decoder = new PacedDecoder(this.settings, handle, () => this.rest(partition));
    await decoder.push(bytes.subarray(start, end));
    await decoder.flush('end');
    return count;
  }

  /** An event without a time takes its message's, which is the same on every agent. */
  private ingest({ stream, messageTime }: Partition, entry: Entry): void {
    if (messageTime !== 0) {
      if (messageTime !== this.stamp.ms) this.stamp = timeAt(messageTime);
      entry.wrapperTime ??= this.stamp.text;
    }
    this.context.ingest(stream, entry);
  }

  /** A tombstone, or a message of white space. */
  private skip({ trail }: Partition): void {
    const { counters, name: source } = this.context;
    if (trail.isReadBack) return;
    for (const counter of ['lines_read', 'lines_skipped'] as const) counters.of(counter, { source }).value++;
  }

  private async rest(partition: Partition): Promise<void> {
    this.sinceRest = 0;
    if (!(await this.mayRead(partition))) throw new Interrupted();
  }
}
