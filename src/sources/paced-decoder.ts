import { Decoder } from '../decode/decoder.js';
import type { EntryHandler, Flush } from '../decode/entry.js';
import { Turns } from '../support/waiting.js';
import type { SourceSettings } from './settings.js';

/** About how much may go into each spool between two rests. */
export const HELPING = 2 ** 18;
/** What the agent's own fields and the spool's frame add to a record, however short. */
export const DOCUMENT_OVERHEAD = 250;
const SLICE = 2 ** 19;

/**
 * Decodes input that may become far more than it is: two bytes can make a document for each sink. It rests after
 * each helping, so that the spools are written and can hold it up.
 */
export class PacedDecoder {
  private readonly decoder: Decoder;
  private readonly turns = new Turns();
  /** Text that is no event has no length in its entry, so the bytes that are read count too. */
  private sinceRest = { made: 0, read: 0 };

  constructor(
    settings: SourceSettings,
    handle: EntryHandler,
    /** Resolves when more may be handed over. If it throws, the decoder is of no further use. */
    private readonly rest: () => Promise<void>,
  ) {
    this.decoder = new Decoder(settings, (entry) => {
      this.sinceRest.made += entry.end - entry.start + DOCUMENT_OVERHEAD;
      handle(entry);
      if (this.sinceRest.made >= HELPING) this.decoder.pause();
    });
  }

  push(chunk: Buffer): Promise<void> {
    return this.turns.take(async () => {
      for (let at = 0; at < chunk.length; at += SLICE) {
        if (this.sinceRest.read >= SLICE) await this.takeRest();
        const slice = chunk.subarray(at, at + SLICE);
        this.sinceRest.read += slice.length;
        this.decoder.push(slice);
        await this.finishPass();
      }
    });
  }

  flush(kind: Flush): Promise<void> {
    return this.turns.take(() => {
      this.decoder.flush(kind);
      return this.finishPass();
    });
  }

  private async finishPass(): Promise<void> {
    while (this.decoder.isPaused) {
      await this.takeRest();
      this.decoder.resume();
    }
  }

  private async takeRest(): Promise<void> {
    await this.rest();
    this.sinceRest = { made: 0, read: 0 };
  }
}
