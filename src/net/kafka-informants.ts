import { steadyNow } from '../support/clock.js';
import { settlesBy } from '../support/waiting.js';
import type { BrokerAddress, KafkaSettings } from './kafka-settings.js';
import { formatAddress } from './listen.js';

/** After so long without an answer, the next broker is asked as well. */
const PATIENCE_MS = 1000;

const withoutRepeats = (brokers: readonly BrokerAddress[]): BrokerAddress[] => [
  ...new Map(brokers.map((broker) => [formatAddress(broker), broker])).values(),
];

/** Whom to put the questions to that any broker of a cluster can answer. */
export class Informants {
  /** The one that answered last comes first. */
  private brokers: BrokerAddress[];

  constructor(private readonly settings: Pick<KafkaSettings, 'brokers' | 'timeout'>) {
    // Agents that start together should not all ask the same broker.
    const first = Math.floor(Math.random() * settings.brokers.length);
    this.brokers = [...settings.brokers.slice(first), ...settings.brokers.slice(0, first)];
  }

  /** The first answer of any broker; one that hangs delays it little. If all fail, throws an `AggregateError`. */
  async askAny<Reply>(ask: (broker: BrokerAddress) => Promise<Reply>): Promise<Reply> {
    const attempts: Promise<{ broker: BrokerAddress; reply: Reply }>[] = [];
    const anyAnswer = new AbortController();
    const deadline = steadyNow() + this.settings.timeout;
    for (const broker of this.brokers) {
      const attempt = ask(broker).then((reply) => {
        anyAnswer.abort();
        return { broker, reply };
      });
      attempts.push(attempt);
      await settlesBy(attempt, Math.min(deadline, steadyNow() + PATIENCE_MS), anyAnswer.signal);
      if (anyAnswer.signal.aborted) break;
    }
    const { broker, reply } = await Promise.any(attempts);
    this.brokers = withoutRepeats([broker, ...this.brokers]);
    return reply;
  }

  /** Takes the brokers that the cluster has named. The configured ones stay, in case all of these move. */
  learn(named: readonly BrokerAddress[]): void {
    this.brokers = withoutRepeats([...this.brokers.slice(0, 1), ...named, ...this.settings.brokers]);
  }

  /** Another broker is asked first from now on. */
  doubtFirst(): void {
    this.brokers = [...this.brokers.slice(1), ...this.brokers.slice(0, 1)];
  }
}
