import { once } from 'node:events';
import { PassThrough, type Transform, Writable } from 'node:stream';
import { destination } from 'pino';
import build from 'pino-abstract-transport';
import { Agent } from './agent/agent.js';
import { loadConfig } from './config/load.js';
import { InputError } from './support/errors.js';
import { createLog } from './support/log.js';

export interface TransportOptions {
  /** The configuration file, which needs a `stdin` source: that is where the logger's lines come in. */
  config?: string;
  /** How long delivery may go on when the application exits, in milliseconds. The rest waits in the spool. */
  exitTimeout?: number;
}

/** pino gives a transport ten seconds to close. */
const USUAL_EXIT_TIMEOUT_MS = 3000;

/** A pino transport that runs the agent in the transport's worker thread. */
export default async function auditshipTransport({
  config: path,
  exitTimeout = USUAL_EXIT_TIMEOUT_MS,
}: TransportOptions = {}): Promise<Transform> {
  const config = loadConfig(path);
  if (![...config.sources.values()].some(({ type }) => type === 'stdin')) {
    throw new InputError(
      `${config.files[0]} needs a source of type stdin, through which the logger's lines come in`,
    );
  }
  const input = new PassThrough();
  // A worker's own streams pass through the main thread, which is blocked while the application exits.
  const [out, error] = [destination({ dest: 1, sync: true }), destination({ dest: 2, sync: true })];
  const stdout = new Writable({
    write(chunk: Buffer, _, done) {
      out.write(chunk.toString());
      done();
    },
  });
  const agent = await Agent.start(config, {
    stdin: input,
    stdout,
    log: createLog(config.log_level, (line) => void error.write(line)),
  });
  let fed: Promise<void> = Promise.resolve();

  const feed = async (lines: AsyncIterable<string>): Promise<void> => {
    for await (const line of lines) if (!input.write(`${line}\n`)) await once(input, 'drain');
  };
  const close = async (): Promise<void> => {
    await fed.catch(() => undefined);
    const stopped = agent.stop({ timeout: exitTimeout });
    input.end();
    await stopped;
  };
  // Lines stay text, since parsing them here would round large numbers.
  const transport = build((lines) => void (fed = feed(lines)), { parse: 'lines', close });
  agent.stopped.catch((failure: Error) => transport.destroy(failure));
  return transport;
}
