import type { Entry } from '../decode/entry.js';
import type { AuditEvent } from '../event/event.js';
import type { Finding } from '../event/notice.js';
import type { Counter } from '../support/counters.js';
import type { Log } from '../support/log.js';
import type { ChainHead } from './anchor.js';
import type { Break } from './links.js';
import { ProducerChain } from './producer-chain.js';
import type { ChainSetting } from './setting.js';

/** A claimed hash is log content, and goes into an alert only if it looks like nothing else. */
const asHash = (text: string): string | null => (/^(?:sha256:)?[\da-f]{32,128}$|^$/.test(text) ? text : null);

/** Checks a source's chain as its events pass. */
export class ChainWatch {
  private readonly chain: ProducerChain;
  private isInBreak: boolean;

  constructor(
    setting: ChainSetting,
    saved: unknown,
    mayStartMidway: boolean,
    private readonly breaks: Counter,
    private readonly log: Log,
  ) {
    this.chain = new ProducerChain(setting, saved, mayStartMidway);
    this.isInBreak = (saved as { isInBreak?: unknown } | undefined)?.isInBreak === true;
  }

  get state(): object {
    return { ...this.chain.state, isInBreak: this.isInBreak };
  }

  get head(): ChainHead | undefined {
    const { links, checked } = this.chain.state;
    return links.head
      ? { kind: checked === 'links' ? 'links' : 'rampart', count: links.count, head: links.head }
      : undefined;
  }

  /** Marks the event. Gives `header` for a line that is no event, or the alert for a break that starts here. */
  inspect(event: AuditEvent, entry: Entry): Finding | 'header' | undefined {
    const { bytes, start, end, record, error } = entry;
    const { file } = event.origin;
    const { status, fault } = this.chain.check({
      bytes,
      start,
      end,
      file,
      record: () => (error === undefined ? record : undefined),
    });
    if (status === 'header') return status;
    event.setMeta('chain', { status, checked: this.chain.state.checked ?? 'hashes' });
    const startsHere = fault !== undefined && !this.isInBreak;
    this.isInBreak = fault !== undefined;
    return startsHere ? this.report(fault.reason, file, event.offset, fault) : undefined;
  }

  noteAltered(how: 'changed' | 'cut', file: string | undefined): Finding {
    // The first line of a file that is read again cannot follow the head, and that is the same break.
    this.isInBreak ||= how === 'cut';
    return this.report(
      `the file ${how === 'cut' ? 'shrank or was rewritten' : 'changed'} behind the checkpoint`,
      file,
    );
  }

  private report(reason: string, file: string | undefined, offset?: number, fault?: Break): Finding {
    this.breaks.value++;
    const place = file === undefined ? '' : ` in ${file}${offset === undefined ? '' : ` at byte ${offset}`}`;
    const message = `The hash chain is broken${place}: ${reason}`;
    this.log.error({ file, offset }, `the hash chain is broken: ${reason}`);
    const hashes = fault && { expected: asHash(fault.expected), found: asHash(fault.found) };
    return { rule: 'chain-broken', severity: 'critical', message, details: { reason, ...hashes } };
  }
}
