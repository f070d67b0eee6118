import type { ChainHead } from '../chain/anchor.js';
import type { Config } from '../config/load.js';
import type { SourceReport } from '../monitor/status.js';
import type { Checkpoint } from '../spool/checkpoint.js';
import { Input, type InputContext } from './input.js';

/** The running sources. The position of one that is removed is kept, in case it comes back. */
export class Inputs {
  private readonly running = new Map<string, Input>();

  constructor(
    private readonly saved: Checkpoint['sources'],
    private readonly context: InputContext,
  ) {}

  get areDone(): boolean {
    return [...this.running.values()].every(({ isDone }) => isDone);
  }

  checkpoint(): Checkpoint['sources'] {
    return {
      ...this.saved,
      ...Object.fromEntries([...this.running].map(([name, { state }]) => [name, state])),
    };
  }

  /** The sources that this configuration lacks or has changed. Standard input cannot be opened twice, and stays. */
  outdatedBy(config: Config): Input[] {
    return [...this.running.values()].filter(({ name, fingerprint, config: { type } }) =>
      type === 'stdin'
        ? config.sources.get(name)?.type !== type
        : fingerprint !== config.fingerprint('sources', name),
    );
  }

  /** The names of the sources that this configuration adds or has changed. */
  wantedBy(config: Config): string[] {
    const outdated = this.outdatedBy(config).map(({ name }) => name);
    return [...config.sources.keys()].filter((name) => !this.running.has(name) || outdated.includes(name));
  }

  open(name: string, config: Config): Promise<Input> {
    return Input.open(name, config, this.context);
  }

  /** Puts opened sources in the place of halted ones, without waiting. The halted ones are then ready to be closed. */
  exchange(halted: readonly Input[], opened: readonly Input[], config: Config): void {
    for (const { name, state } of halted) {
      this.saved[name] = state;
      this.running.delete(name);
    }
    for (const input of this.running.values()) input.useRulesOf(config);
    for (const input of opened) {
      const saved = Object.hasOwn(this.saved, input.name) ? this.saved[input.name] : undefined;
      input.start(
        saved,
        halted.find(({ name }) => name === input.name),
      );
      this.running.set(input.name, input);
    }
  }

  /** Resolves when every source has fallen quiet. */
  async drain(): Promise<void> {
    await Promise.all([...this.running.values()].map((input) => input.drain()));
  }

  async halt(): Promise<void> {
    await Promise.all([...this.running.values()].map((input) => input.halt()));
  }

  async confirm(): Promise<void> {
    await Promise.all([...this.running.values()].map((input) => input.confirm()));
  }

  async close(): Promise<void> {
    await Promise.all([...this.running.values()].map((input) => input.halt().then(() => input.close())));
  }

  lookForSilence(): void {
    for (const input of this.running.values()) input.lookForSilence();
  }

  chainHeads(): [string, ChainHead | undefined][] {
    return [...this.running].map(([name, { chain }]) => [name, chain?.head]);
  }

  report(): Record<string, SourceReport> {
    return Object.fromEntries([...this.running].map(([name, { report }]) => [name, report]));
  }
}
