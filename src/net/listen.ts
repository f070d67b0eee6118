import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import type { ListenAddress } from '../settings/fields.js';
import { codeOf, messageOf, StateError } from '../support/errors.js';

const EVERY_ADDRESS = '::';

const CAUSES = new Map([
  ['EADDRINUSE', 'another process is using that port'],
  ['EADDRNOTAVAIL', 'this host has no such address'],
  ['EAFNOSUPPORT', 'this host does not offer that version of IP'],
]);

export function formatAddress({ host, port }: ListenAddress): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Gives the address that was bound, which tells the port if 0 was asked for. */
export async function listen(server: Server, address: ListenAddress): Promise<string> {
  // Without a host, Node takes both IPv6 and IPv4, or IPv4 alone where the kernel has no IPv6.
  const host = address.host === EVERY_ADDRESS ? undefined : address.host;
  try {
    await once(server.listen(address.port, host), 'listening');
  } catch (error) {
    const cause = CAUSES.get(codeOf(error) ?? '') ?? messageOf(error);
    throw new StateError(`cannot listen on ${formatAddress(address)}: ${cause}`);
  }
  // Such as running out of descriptors on accept, which passes.
  server.on('error', () => undefined);
  const bound = server.address() as AddressInfo;
  return formatAddress({ host: host ?? bound.address, port: bound.port });
}
