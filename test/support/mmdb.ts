/** The MaxMind DB encoding of short strings, small whole numbers and maps. */
function encode(value) {
  if (typeof value === 'string')
    return Buffer.concat([Buffer.from([0x40 | Buffer.byteLength(value)]), Buffer.from(value)]);
  if (typeof value === 'number') return Buffer.from([0xc2, value >> 8, value & 0xff]);
  return Buffer.concat([
    Buffer.from([0xe0 | Object.keys(value).length]),
    ...Object.entries(value).flat().map(encode),
  ]);
}

/** A database of one node: the lower half of IPv4 has this entry, and the upper half has none. */
export function tinyGeoDatabase(entry) {
  const metadata = {
    node_count: 1,
    record_size: 24,
    ip_version: 4,
    binary_format_major_version: 2,
    build_epoch: 1,
  };
  const marker = Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1');
  return Buffer.concat([
    Buffer.from([0, 0, 17, 0, 0, 1]),
    Buffer.alloc(16),
    encode(entry),
    marker,
    encode(metadata),
  ]);
}
