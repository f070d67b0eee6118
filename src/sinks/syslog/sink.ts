import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { causeOf } from '../../net/causes.js';
import type { SpoolRecord } from '../../spool/frame.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { withBody } from '../body.js';
import { DELIVERED, DestinationFault, type Sink, type Verdict } from '../sink.js';
import { peerOf } from './connect.js';
import { messageMaker, type SyslogMessage } from './message.js';
import { probeStream } from './probe.js';
import { RelpTransport } from './relp.js';
import type { SyslogSettings } from './settings.js';
import { StreamTransport } from './stream.js';

type MakeMessage = (record: SpoolRecord) => SyslogMessage;

/** About how much a receiver is tried with before it gets more. */
const TRIAL_BYTES = 8192;

const SHORTENED: Verdict = {
  is: 'rejected',
  reason: "longer than max_message_size or CEF's limit; a shortened copy was sent",
};
const NOT_ACKNOWLEDGED: Verdict = {
  is: 'retry',
  reason: 'the receiver answered a message with a RELP error',
};
const verdictOf = ({ isShortened }: SyslogMessage): Verdict => (isShortened ? SHORTENED : DELIVERED);

export function openSyslog(settings: SyslogSettings): Sink {
  const { protocol } = settings.url;
  const open = protocol === 'udp:' ? overUdp : protocol.startsWith('relp') ? overRelp : overStream;
  return open(settings, messageMaker(settings));
}

function overStream(settings: SyslogSettings, makeMessage: MakeMessage): Sink {
  const transport = new StreamTransport(settings);
  const isCounted = settings.framing !== 'newline';
  return {
    get window() {
      return { batches: 256, bytes: transport.allowance };
    },
    async send(records) {
      const verdicts: Verdict[] = [];
      let trialEnd = 0;
      const write = (out: ByteWriter, record: SpoolRecord): void => {
        const message = makeMessage(record);
        const { header, text } = message;
        out.text(isCounted ? `${header.length + text.length} ${header}` : header);
        out.append(text);
        if (!isCounted) out.byte(0x0a);
        if (trialEnd < TRIAL_BYTES) trialEnd = out.length;
        verdicts.push(verdictOf(message));
      };
      const { confirmed } = await withBody(records, write, (frames) => transport.write(frames, trialEnd));
      await confirmed;
      return verdicts.includes(SHORTENED) ? verdicts : DELIVERED;
    },
    // Batches that are confirmed together are replaced together; all of those belong in the window.
    hurry: () => void setImmediate(() => transport.confirm()),
    probe: () => probeStream(settings),
    close: () => transport.close(),
  };
}

function overRelp(settings: SyslogSettings, makeMessage: MakeMessage): Sink {
  const transport = new RelpTransport(settings);
  return {
    window: { batches: 3 },
    async send(records) {
      const messages = records.map(makeMessage);
      const answers = await transport.send(messages);
      return messages.map((message, at) => (answers[at] ? verdictOf(message) : NOT_ACKNOWLEDGED));
    },
    probe: () => transport.open().then(() => 'the RELP session opens'),
    close: () => transport.close(),
  };
}

function overUdp(settings: SyslogSettings, makeMessage: MakeMessage): Sink {
  const { host, port } = peerOf(settings);
  /** A connected socket at least hears when nothing listens on the port. */
  const sendAll = async (messages: SyslogMessage[]): Promise<void> => {
    const { address, family } = await lookup(host, { order: 'ipv4first' }).catch((error: unknown) => {
      throw new DestinationFault(causeOf(error));
    });
    const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
    let fault: unknown;
    socket.on('error', (error) => (fault = error)).on('message', () => undefined);
    try {
      socket.connect(port, address);
      await once(socket, 'connect', { signal: AbortSignal.timeout(settings.timeout) });
      const send = promisify((parts: Buffer[], done: (error: Error | null) => void) =>
        socket.send(parts, done),
      );
      for (const { header, text } of messages) {
        await send([Buffer.from(header), text]);
        await new Promise(setImmediate);
      }
      await new Promise(setImmediate);
    } catch (error) {
      fault = error;
    }
    socket.close();
    if (fault !== undefined) throw new DestinationFault(causeOf(fault));
  };
  return {
    async send(records) {
      const messages = records.map(makeMessage);
      await sendAll(messages);
      return messages.map(verdictOf);
    },
    probe: () =>
      sendAll([]).then(() => ({
        found: 'the name resolves',
        untested: 'whether anything receives, which UDP cannot show',
      })),
    close: () => undefined,
  };
}
