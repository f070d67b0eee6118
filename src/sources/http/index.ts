import { createServer } from 'node:net';
import { checked, type ListenAddress } from '../../settings/fields.js';
import { isLoopback } from '../../event/address.js';
import { formatAddress, listen } from '../../net/listen.js';
import type { SourceConfig, SourceFinding } from '../source.js';
import { httpSourceSettings } from './settings.js';

async function probePort(address: ListenAddress, isBesideAgent: boolean): Promise<SourceFinding> {
  if (isBesideAgent)
    return {
      found: 'an agent is running',
      problems: [],
      untested: `whether ${formatAddress(address)} is free, since that agent may hold it`,
    };
  const server = createServer((socket) => socket.destroy());
  await listen(server, address);
  server.close();
  return {
    found: `${formatAddress(address)} is free`,
    problems: [],
    untested: 'whether senders can reach it',
  };
}

export const httpSource = httpSourceSettings
  .describe('Receives JSON, arrays or NDJSON by POST, and answers once it is on disk.')
  .transform(
    checked((config, report): SourceConfig => {
      const isGuarded = config.token ?? config.hmac ?? config.tls?.ca;
      if (!isLoopback(config.listen.host) && !isGuarded && !config.allow_unauthenticated) {
        report(
          ['listen'],
          'anyone who reaches this address could forge audit events; set token or hmac, or allow_unauthenticated: true',
        );
      }
      if (config.relay && config.chain)
        report(['chain'], 'does not go with relay; check the chain on the agent that reads the log');
      return {
        ...config,
        from: [formatAddress(config.listen)],
        probe: ({ isBesideAgent }) => probePort(config.listen, isBesideAgent),
        open: async (context) => (await import('./server.js')).openHttpSource(config, context),
      };
    }),
  );
