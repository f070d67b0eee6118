import { ByteWriter } from '../../support/byte-writer.js';
import { DestinationFault } from '../sink.js';
import { Connection } from './connect.js';
import type { SyslogMessage } from './message.js';
import type { SyslogSettings } from './settings.js';

const LAST_NUMBER = 999_999_999;
const MAX_RESPONSE = 131_072;
const OFFERS = 'relp_version=0\nrelp_software=auditship\ncommands=syslog';

/** One RELP session: numbered commands, each answered under its number. */
class Session {
  readonly connection: Connection;
  readonly opened: Promise<void>;
  private readonly awaited = new Map<number, (isAccepted: boolean) => void>();
  private number = 0;
  private input = '';

  constructor(settings: SyslogSettings) {
    this.connection = new Connection(settings);
    this.connection.socket.on('data', (chunk: Buffer) => this.read(chunk.toString('latin1')));
    this.opened = this.connection.ready.then(async () => {
      const [isAccepted] = await this.ask('open', [{ header: OFFERS, text: Buffer.alloc(0) }]);
      if (isAccepted) return;
      this.connection.socket.destroy();
      throw new DestinationFault('the receiver refused the RELP session');
    });
  }

  async ask(
    command: string,
    messages: readonly Pick<SyslogMessage, 'header' | 'text'>[],
  ): Promise<boolean[]> {
    const out = new ByteWriter();
    const answers: boolean[] = [];
    const answered = new Promise<boolean[]>((resolve) => {
      let missing = messages.length;
      messages.forEach(({ header, text }, index) => {
        this.number = (this.number % LAST_NUMBER) + 1;
        out.ascii(`${this.number} ${command} ${header.length + text.length} ${header}`);
        out.append(text);
        out.byte(0x0a);
        this.awaited.set(this.number, (isAccepted) => {
          answers[index] = isAccepted;
          if (--missing === 0) resolve(answers);
        });
      });
    });
    await this.connection.write(out.view());
    return this.connection.within(answered);
  }

  close(): void {
    const { socket, readyAt } = this.connection;
    if (this.awaited.size > 0 || readyAt === 0) socket.destroy();
    else socket.end(`${(this.number % LAST_NUMBER) + 1} close 0\n`).destroySoon();
  }

  private read(chunk: string): void {
    this.input += chunk;
    const frame = /(\d{1,9}) ([a-z]{1,32}) (\d{1,9})[ \n]/y;
    let used = 0;
    for (let match; (match = frame.exec(this.input)) !== null; frame.lastIndex = used) {
      const length = Number(match[3]);
      const end = frame.lastIndex + (length === 0 ? 0 : length + 1);
      if (end > this.input.length) break;
      if (match[2] === 'serverclose')
        this.connection.socket.destroy(new Error('the receiver is shutting down'));
      this.awaited.get(Number(match[1]))?.(length > 0 && this.input.startsWith('200', frame.lastIndex));
      this.awaited.delete(Number(match[1]));
      used = end;
    }
    this.input = this.input.slice(used);
    if (this.input.length > MAX_RESPONSE || /^\D/.test(this.input))
      this.connection.socket.destroy(new Error('the receiver does not speak RELP'));
  }
}

export class RelpTransport {
  private session: Session | undefined;

  constructor(private readonly settings: SyslogSettings) {}

  /** Whether the receiver acknowledged each message. */
  async send(messages: readonly SyslogMessage[]): Promise<boolean[]> {
    return (await this.open()).ask('syslog', messages);
  }

  async open(): Promise<Session> {
    if (this.session === undefined || this.session.connection.socket.destroyed)
      this.session = new Session(this.settings);
    const { session } = this;
    await session.opened;
    return session;
  }

  close(): void {
    this.session?.close();
  }
}
