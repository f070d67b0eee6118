import type { Log } from '../../support/log.js';

/** What keeps a source from reading, by what it concerns. Each is logged when it starts, and not with every try. */
export class Troubles {
  private readonly present = new Map<string, string>();

  constructor(private readonly log: Log) {}

  get first(): string | undefined {
    const [first] = this.present.values();
    return first;
  }

  /** Without a message, the trouble is over. */
  set(about: string, message: string | undefined): void {
    if (message === undefined) {
      if (this.present.delete(about) && this.present.size === 0) this.log.info('the source has recovered');
      return;
    }
    if (![...this.present.values()].includes(message)) this.log.warn(`${message}; trying again`);
    this.present.set(about, message);
  }
}
