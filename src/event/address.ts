import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { InputError } from '../support/errors.js';
import type { JsonValue } from './json.js';

export type Address = ipaddr.IPv4 | ipaddr.IPv6;

/** The client's address from `ip`, `ip:port`, `[::1]:80` or a forwarded list, whose first entry is the client. */
export function readAddress(value: JsonValue | undefined): string | undefined {
  const written = Array.isArray(value) ? value[0] : value;
  if (typeof written !== 'string') return undefined;
  if (isIP(written) === 4) return written;
  const first = (written.slice(0, 200).split(',')[0] ?? '').trim();
  const bare = /^\[([^\]]+)\](?::\d+)?$/.exec(first)?.[1] ?? /^([\d.]+):\d+$/.exec(first)?.[1] ?? first;
  const address = bare.replace(/%[\w.-]+$/, '').replace(/^::ffff:(?=\d+\.)/i, '');
  return isIP(address) === 0 ? undefined : address;
}

/** Whether the bytes are an address that `readAddress` gives as it stands: four numbers without leading zeros. */
export function isIpv4(bytes: Uint8Array, start: number, end: number): boolean {
  let dots = 0;
  let number = -1;
  for (let at = start; at < end; at++) {
    const digit = bytes[at]! - 0x30;
    if (digit === -2 && number >= 0) {
      dots++;
      number = -1;
    } else if (digit < 0 || digit > 9 || number === 0) return false;
    else if ((number = Math.max(number, 0) * 10 + digit) > 255) return false;
  }
  return dots === 3 && number >= 0;
}

export function parseAddress(value: JsonValue | undefined): Address | undefined {
  const address = readAddress(value);
  return address !== undefined && ipaddr.isValid(address) ? ipaddr.process(address) : undefined;
}

/** The bits that come before an IPv4 address inside an IPv6 one. */
const MAPPED_PREFIX = 96;

export class Network {
  readonly base: Address;
  readonly bits: number;

  /** Takes CIDR notation or a single address. */
  constructor(text: string) {
    const [host = '', bits, ...rest] = text.trim().split('/');
    const width = isIP(host) === 4 ? 32 : 128;
    if (
      isIP(host) === 0 ||
      rest.length > 0 ||
      !/^\d*$/.test(bits ?? '') ||
      bits === '' ||
      Number(bits) > width
    ) {
      throw new InputError(`"${text}" is not a network such as 10.0.0.0/8 or 2001:db8::/32`);
    }
    const written = Number(bits ?? width);
    // An address such as ::ffff:10.0.0.1 is read as IPv4, so a network of them must be too.
    this.base = written >= MAPPED_PREFIX ? ipaddr.process(host) : ipaddr.parse(host);
    this.bits = width === 128 && this.base.kind() === 'ipv4' ? written - MAPPED_PREFIX : written;
  }

  contains(address: Address): boolean {
    return address.kind() === this.base.kind() && address.match(this.base, this.bits);
  }
}

/** The address with all but its first bits set to zero. */
export function networkOf(address: Address, bits: number): string {
  const bytes = address.toByteArray().map((byte, index) => {
    const kept = Math.min(8, Math.max(0, bits - index * 8));
    return byte & (0xff00 >> kept);
  });
  return ipaddr.fromByteArray(bytes).toString();
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || parseAddress(host)?.range() === 'loopback';
}
