// A stand-in for a Kafka broker, with the few requests that the sink makes. It keeps a broker's rules for sequences.
import * as net from 'node:net';
import { loadKafka } from '../../src/net/kafka.js';
import { messagesOf } from './kafka.js';
import { range } from './project.js';
import { serve } from './servers.js';

const [PRODUCE, METADATA, API_VERSIONS, INIT_PRODUCER_ID] = [0, 3, 18, 22];
/** How many of a producer's batches a broker remembers for each partition. */
const REMEMBERED = 5;

/**
 * `judge(messages, partition)` may name an error for a batch, which is then not stored. `afterStoring(messages)` may
 * name one for a batch that is, or give `'hang'` or `'reset'` for the whole request.
 */
export async function scriptedKafka({ partitions = 4, ...script } = {}) {
  const { Reader, Writer, readRecordsBatch, jsCRC32C, protocolErrors } = await loadKafka();
  const codeOf = (name) => (name ? protocolErrors[name].code : 0);
  const list = (writer, items, write) => writer.appendArray(items, (_, item) => write(item), false, false);
  const histories = new Map();

  function store(bytes, partition) {
    const batch = readRecordsBatch(Reader.from(bytes));
    if (batch.crc !== jsCRC32C(bytes.subarray(21))) return 'CORRUPT_MESSAGE';
    const messages = messagesOf(batch, partition);
    const refusal = bytes.length > broker.maxBytes ? 'MESSAGE_TOO_LARGE' : broker.judge(messages, partition);
    if (refusal) return refusal;
    const name = `${batch.producerId}:${partition}`;
    const history = histories.get(name) ?? [];
    const [first, next] = [batch.firstSequence, batch.firstSequence + messages.length];
    if (!history.some((known) => known.first === first && known.next === next)) {
      if (first !== (history.at(-1)?.next ?? 0)) return 'OUT_OF_ORDER_SEQUENCE_NUMBER';
      histories.set(name, [...history, { first, next }].slice(-REMEMBERED));
      broker.messages.push(...messages);
    }
    return broker.afterStoring(messages);
  }

  const handlers = {
    [API_VERSIONS]: (_, out) =>
      list(out.appendInt16(0), [PRODUCE], (key) =>
        out.appendInt16(key).appendInt16(3).appendInt16(broker.newestProduce),
      ).appendInt32(0),
    [INIT_PRODUCER_ID]: (_, out) =>
      out.appendInt32(0).appendInt16(0).appendInt64(BigInt(++broker.producers)).appendInt16(0),
    [METADATA](request, out) {
      const [topic] = request.readArray(() => request.readString(false), false, false);
      list(out.appendInt32(0), [broker.advertisedPort ?? broker.port], (port) =>
        out.appendInt32(1).appendString('127.0.0.1', false).appendInt32(port).appendString(null, false),
      );
      out.appendString('cluster', false).appendInt32(1).appendInt32(1);
      out.appendInt16(codeOf(broker.topicError)).appendString(topic, false).appendBoolean(false);
      return list(out, range(0, broker.topicError ? 0 : broker.partitions), (partition) => {
        const isDown = broker.leaderless.includes(partition);
        out.appendInt16(codeOf(isDown && 'LEADER_NOT_AVAILABLE')).appendInt32(partition);
        out.appendInt32(isDown ? -1 : 1);
        // Its replicas, and those in sync.
        out.appendInt32(1).appendInt32(1).appendInt32(1).appendInt32(1);
      });
    },
    [PRODUCE](request, out) {
      request.readNullableString(false);
      broker.acks.add(request.readInt16());
      const topic = request.skip(8).readString(false);
      const answers = range(0, request.readInt32()).map(() => {
        const partition = request.readInt32();
        return [partition, store(request.readBytes(false), partition)];
      });
      const [, silence] = answers.find(([, answer]) => answer === 'hang' || answer === 'reset') ?? [];
      if (silence) return silence;
      return list(out.appendInt32(1).appendString(topic, false), answers, ([partition, answer]) =>
        out.appendInt32(partition).appendInt16(codeOf(answer)).append(Buffer.alloc(24)),
      ).appendInt32(broker.throttleMs);
    },
  };

  function answer(socket, frame) {
    const request = Reader.from(frame);
    const [key, , correlation] = [request.readInt16(), request.readInt16(), request.readInt32()];
    request.readNullableString(false);
    const reply = handlers[key]?.(request, Writer.create().appendInt32(correlation)) ?? 'reset';
    if (reply === 'reset') socket.resetAndDestroy();
    else if (reply !== 'hang') socket.write(reply.prependLength().buffer);
  }

  const served = await serve(
    net.createServer((socket) => {
      let pending = Buffer.alloc(0);
      socket.on('data', (chunk) => {
        pending = Buffer.concat([pending, chunk]);
        for (let end; pending.length >= 4 && pending.length >= (end = 4 + pending.readInt32BE());) {
          answer(socket, pending.subarray(4, end));
          pending = pending.subarray(end);
        }
      });
    }),
  );
  const broker = {
    ...served,
    settings: { type: 'kafka', brokers: [`127.0.0.1:${served.port}`], topic: 'audit' },
    partitions,
    leaderless: [],
    topicError: undefined,
    advertisedPort: undefined,
    maxBytes: 2 ** 20 + 12,
    newestProduce: 11,
    throttleMs: 0,
    judge: () => undefined,
    afterStoring: () => undefined,
    ...script,
    producers: 0,
    acks: new Set(),
    messages: [],
    texts: () => broker.messages.map(({ value }) => value),
    numbers: () => broker.texts().map((text) => JSON.parse(text).n),
  };
  return broker;
}

/** For the conformance suite. */
export const kafkaDestination = () => scriptedKafka();
