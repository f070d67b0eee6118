import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign, verify } from 'node:crypto';
import { hostname } from 'node:os';
import { z } from 'zod';
import { checked, duration, filePath } from '../settings/fields.js';
import type { AuditEvent } from '../event/event.js';
import { createNotice } from '../event/notice.js';
import { timeAt } from '../event/time.js';
import { readTextFile } from '../support/charset.js';
import { wallNow } from '../support/clock.js';
import { InputError } from '../support/errors.js';

export const anchor = z.object({
  version: z.number(),
  /** `sinks.NAME` or `sources.NAME`. */
  chain: z.string(),
  host: z.string(),
  kind: z.enum(['archive', 'rampart', 'links']),
  count: z.number(),
  head: z.string(),
  time: z.string(),
  signature: z.string().optional(),
  /** Of an archive: the day in the name of the head's file, and the sink's retention, or zero without one. */
  retention: z.object({ day: z.string(), ms: z.number(), signature: z.string().optional() }).optional(),
});
export type Anchor = z.output<typeof anchor>;

/** The end of a hash chain. */
export type ChainHead = Pick<Anchor, 'kind' | 'count' | 'head' | 'retention'>;

export const ANCHOR_VERSION = 1;

function parseKey(pem: string, file: string, part: 'private' | 'public'): KeyObject {
  try {
    const key = part === 'private' ? createPrivateKey(pem) : createPublicKey(pem);
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {
    // Named below, without the library's wording.
  }
  throw new InputError(
    `${file} is not an Ed25519 ${part} key in PEM; make a pair with: openssl genpkey -algorithm ed25519`,
  );
}

/** The file may hold several keys, one after another, if the signing key was changed. */
export function readPublicKeys(file: string): KeyObject[] {
  const blocks = readTextFile(file).match(/-----BEGIN [^]*?-----END [^-]*-----/g) ?? [''];
  return blocks.map((pem) => parseKey(pem, file, 'public'));
}

export const anchorSettings = z
  .strictObject({
    interval: duration('100ms', '24h')
      .prefault('5m')
      .describe('How often the end of each chain that has moved is sent to the other sinks.'),
    key: filePath
      .transform(checked((file: string) => parseKey(readTextFile(file), file, 'private')))
      .optional()
      .describe('An Ed25519 private key in PEM, to sign them.'),
  })
  .prefault({});

/** `retention` has a signature of its own, so that the first one stays what older readers check. */
function signedText(
  { version, host, chain, kind, count, head, time }: Anchor,
  retention?: Anchor['retention'],
): Buffer {
  const more = retention ? [retention.day, retention.ms] : [];
  return Buffer.from(['auditship-anchor', version, host, chain, kind, count, head, time, ...more].join('\n'));
}

export function hasValidSignature(found: Anchor, key: KeyObject): boolean {
  const holds = (text: Buffer, signature = ''): boolean =>
    verify(null, text, key, Buffer.from(signature, 'base64'));
  const { retention } = found;
  return (
    holds(signedText(found), found.signature) &&
    (!retention || holds(signedText(found, retention), retention.signature))
  );
}

export function createAnchor(
  section: 'sinks' | 'sources',
  name: string,
  head: ChainHead,
  key: KeyObject | undefined,
): AuditEvent {
  const time = timeAt(wallNow());
  const fields: Anchor = {
    version: ANCHOR_VERSION,
    chain: `${section}.${name}`,
    host: hostname(),
    ...head,
    time: time.text,
  };
  const origin = { source: section === 'sources' ? name : 'auditship', host: fields.host };
  const event = createNotice(
    `anchor-${randomBytes(12).toString('hex')}`,
    origin,
    time,
    `The chain of ${fields.chain} holds ${head.count} records`,
  );
  event.kind = 'anchors';
  event.exceptSink = section === 'sinks' ? name : undefined;
  const signed = (text: Buffer): { signature?: string } =>
    key ? { signature: sign(null, text, key).toString('base64') } : {};
  const { retention, ...rest } = fields;
  event.setMeta('anchor', {
    ...rest,
    ...signed(signedText(fields)),
    ...(retention && { retention: { ...retention, ...signed(signedText(fields, retention)) } }),
  });
  return event;
}
