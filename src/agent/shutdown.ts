import type { Committer } from '../spool/committer.js';
import { steadyNow } from '../support/clock.js';
import { settlesBy } from '../support/waiting.js';
import type { Inputs } from './inputs.js';
import type { Outputs } from './outputs.js';

interface Stages {
  inputs: Inputs;
  outputs: Outputs;
  committer: Committer;
  summarise: () => void;
  emitAnchors: () => void;
}

/** The order in which the stages stop, and each one's share of the time. */
export class Shutdown {
  /** Whether reading was cut off before the sources had ended. */
  hasLeftInput = false;
  private readonly impatience = new AbortController();

  constructor(private readonly stages: Stages) {}

  cutShort(): void {
    this.impatience.abort();
  }

  async onRequest(startedAt: number, timeout: number, readsOn: boolean): Promise<void> {
    const { inputs, outputs } = this.stages;
    if (readsOn) await settlesBy(inputs.drain(), startedAt + timeout * 0.6, this.impatience.signal);
    outputs.hasten();
    // The rest is for closing.
    await this.deliverRest(startedAt + timeout - Math.min(700, timeout * 0.3));
  }

  /** A backlog from standard input may take longer than the timeout, and gets that time as long as it shrinks. */
  async deliverWhileItMoves(timeout: number): Promise<void> {
    const { inputs, outputs } = this.stages;
    const { signal } = this.impatience;
    await settlesBy(inputs.drain(), steadyNow() + timeout, signal);
    let before = Infinity;
    while (outputs.waiting < before && !signal.aborted) {
      before = outputs.waiting;
      await this.deliverRest(steadyNow() + timeout);
      if (outputs.waiting === 0) return;
    }
  }

  async deliverRest(deadline: number): Promise<void> {
    const { inputs, outputs, committer, summarise, emitAnchors } = this.stages;
    const { signal } = this.impatience;
    const soon = (): number => Math.max(deadline, steadyNow() + 200);
    this.hasLeftInput ||= !inputs.areDone;
    await settlesBy(inputs.halt(), soon());
    summarise();
    await settlesBy(committer.commit(), soon());
    // The archives first, since their anchors are among what the other sinks must get.
    const others = outputs.drain(deadline, signal);
    await outputs.drain((steadyNow() + deadline) / 2, signal, 'chained');
    emitAnchors();
    await settlesBy(committer.commit(), soon());
    await Promise.all([others, outputs.drain(deadline, signal)]);
    await outputs.drainDeadLetters(deadline, signal);
    await settlesBy(inputs.confirm(), soon(), signal);
  }

  async close(): Promise<void> {
    const { inputs, outputs, committer } = this.stages;
    // After a failure the sources' positions are in doubt, so no further checkpoint is written.
    await settlesBy(Promise.all([committer.close(), inputs.close()]), steadyNow() + 300);
    await outputs.stop(steadyNow());
    await outputs.close();
  }
}
