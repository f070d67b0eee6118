import { z } from 'zod';
import { printable } from '../support/text.js';
import { withBody, writeLine } from './body.js';
import { sinkConfig, sinkSettings } from './settings.js';
import { DELIVERED, type Sink, type SinkContext } from './sink.js';

export const stdoutSink = z
  .strictObject({ type: z.literal('stdout'), ...sinkSettings })
  .describe('Writes one document to a line on standard output.')
  .transform((settings) => sinkConfig(settings, { batch: { interval: 0 }, open: openStdout }));

function openStdout({ stdout }: SinkContext): Sink {
  const isTerminal = 'isTTY' in stdout && stdout.isTTY === true;
  const write = (body: Buffer): Promise<void> =>
    new Promise((resolve, reject) => {
      // JSON escapes the C0 controls, but not the C1 controls that a terminal also obeys. A stream may keep what it is given.
      const chunk = isTerminal ? body.toString().split('\n').map(printable).join('\n') : Buffer.from(body);
      stdout.write(chunk, (error) => (error ? reject(new Error('standard output is closed')) : resolve()));
    });
  return {
    send: (records) => withBody(records, writeLine, write).then(() => DELIVERED),
    probe: () => Promise.resolve('standard output'),
    close: () => undefined,
  };
}
