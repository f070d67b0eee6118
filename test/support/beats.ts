import * as net from 'node:net';
import * as tls from 'node:tls';
import { inflateSync } from 'node:zlib';
import { serve } from './servers.js';

export function ackOf(count) {
  const frame = Buffer.from('2A\0\0\0\0');
  frame.writeUInt32BE(count, 2);
  return frame;
}

/** Takes whole frames from the start of the bytes into the window, and gives the rest. Throws on a wrong frame. */
function readFrames(bytes, window, onComplete) {
  let rest = bytes;
  while (rest.length >= 6) {
    const [type, number] = [rest.toString('latin1', 0, 2), rest.readUInt32BE(2)];
    const size = { '2W': 6, '2C': 6 + number, '2J': rest.length < 10 ? 10 : 10 + rest.readUInt32BE(6) }[type];
    if (size === undefined) throw new Error('not the Beats protocol');
    if (size > rest.length) break;
    if (type === '2W') Object.assign(window, { count: number, texts: [], isCompressed: false });
    if (type === '2J' && window.texts.push(rest.toString('utf8', 10, size)) !== number)
      throw new Error('a frame is out of sequence');
    if (type === '2C')
      readFrames(inflateSync(rest.subarray(6, size)), Object.assign(window, { isCompressed: true }));
    if (window.texts.length === window.count) onComplete?.({ ...window });
    rest = rest.subarray(size);
  }
  return rest;
}

/**
 * A receiver of the Beats protocol. `answer(window)` takes the place of keeping and acknowledging all; it gets the
 * window's `texts`, its `socket`, and `take(count)`, which keeps and acknowledges the events up to there.
 */
export async function beatsServer({ answer = undefined, tlsOptions = undefined } = {}) {
  const [windows, texts] = [[], []];
  const accept = (socket) => {
    let pending = Buffer.alloc(0);
    const open = {};
    const onComplete = (window) => {
      let taken = 0;
      const take = (count = window.count) => {
        texts.push(...window.texts.slice(taken, (taken = count)));
        socket.write(ackOf(count));
      };
      windows.push(Object.assign(window, { socket, take }));
      if (result.answer) result.answer(window);
      else take();
    };
    socket.setNoDelay(true).on('error', () => undefined);
    socket.on('data', (chunk) => {
      try {
        pending = readFrames(Buffer.concat([pending, chunk]), open, onComplete);
      } catch {
        socket.destroy();
      }
    });
  };
  const served = await serve(tlsOptions ? tls.createServer(tlsOptions, accept) : net.createServer(accept));
  const result = {
    ...served,
    answer,
    windows,
    url: `${tlsOptions ? 'tls' : 'tcp'}://127.0.0.1:${served.port}`,
    texts: () => texts,
    documents: () => texts.map((text) => JSON.parse(text)),
    numbers: () => result.documents().map(({ n }) => n),
  };
  return result;
}

export async function beatsDestination({ tls, tlsOptions }) {
  const server = await beatsServer({ tlsOptions });
  return { ...server, settings: { type: 'logstash', url: server.url, tls } };
}
