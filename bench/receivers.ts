import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Server, Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';

/** Counts documents while the clock runs, and keeps the bytes, to be checked once it has stopped. */
export interface Receiver {
  port: number;
  count: number;
  /** Answers 503 while set. */
  isDown: boolean;
  onDocuments: (body: Buffer[]) => void;
  documents(): Iterable<string>;
  close(): void;
}

function countOf(chunks: Buffer[], byte: number): number {
  let count = 0;
  for (const chunk of chunks)
    for (let at = chunk.indexOf(byte); at >= 0; at = chunk.indexOf(byte, at + 1)) count++;
  return count;
}

async function listening(server: Server, documents: () => Iterable<string>): Promise<Receiver> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    port,
    count: 0,
    isDown: false,
    onDocuments: () => undefined,
    documents,
    close: () => void server.close(),
  };
}

/** Takes `_bulk` requests, and NDJSON on any other path. Of a run too large to keep, it only counts. */
export async function httpReceiver(keeps = true): Promise<Receiver> {
  const bodies: { chunks: Buffer[]; isBulk: boolean }[] = [];
  const server = createServer((request, response) => {
    const chunks: Buffer[] = [];
    request.on('data', (chunk: Buffer) => chunks.push(chunk));
    request.on('end', () => {
      if (receiver.isDown) return void response.writeHead(503).end();
      if (request.method !== 'POST') return void response.end('{"version":{"number":"8.19.0"}}');
      const isBulk = request.url?.includes('_bulk') ?? false;
      const count = countOf(chunks, 0x0a) / (isBulk ? 2 : 1);
      const item = '{"create":{"status":201}}';
      response.end(`{"errors":false,"items":[${`${item},`.repeat(count - 1)}${item}]}`);
      if (keeps) bodies.push({ chunks, isBulk });
      receiver.count += count;
      receiver.onDocuments(chunks);
    });
  });
  const receiver = await listening(server, function* () {
    const ids = new Set<string>();
    for (const { chunks, isBulk } of bodies) {
      for (const [at, line] of Buffer.concat(chunks).toString().trimEnd().split('\n').entries()) {
        if (!isBulk || at % 2 === 1) yield line;
        else if (ids.size === ids.add((JSON.parse(line) as { create: { _id: string } }).create._id).size)
          throw new Error(`a repeated id: ${line}`);
      }
    }
  });
  return receiver;
}

/** Takes newline-framed syslog over TLS. */
export async function syslogReceiver(options: TlsOptions): Promise<Receiver> {
  const connections: Buffer[][] = [];
  const server = createTlsServer(options, (socket: Socket) => {
    const chunks: Buffer[] = [];
    connections.push(chunks);
    socket
      .on('error', () => undefined)
      .on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        receiver.count += countOf([chunk], 0x0a);
        receiver.onDocuments([chunk]);
      });
  });
  const receiver = await listening(server, function* () {
    for (const chunks of connections)
      for (const line of Buffer.concat(chunks).toString().split('\n').slice(0, -1))
        yield line.slice(line.indexOf('{'));
  });
  return receiver;
}
