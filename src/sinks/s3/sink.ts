import { hash } from 'node:crypto';
import type { SpoolRecord } from '../../spool/frame.js';
import type { Log } from '../../support/log.js';
import { endpointChoices } from '../aws/endpoints.js';
import { withBody, writeLine } from '../body.js';
import { compress } from '../http/client.js';
import { batchId, groupByName, namer } from '../names.js';
import { DELIVERED, type Finding, type Sink, type Verdict } from '../sink.js';
import { addressOf } from './address.js';
import { Bucket } from './bucket.js';
import type { StoreRefusal } from './faults.js';
import type { S3Settings } from './settings.js';

/** The optional headers of an upload, on which stores differ. None takes more than one checksum for certain. */
interface Dialect {
  readonly checksum: 'SHA-256' | 'MD5';
  /** With `If-None-Match`, which keeps a retry from adding a second version. */
  readonly isConditional: boolean;
}

/** In the order in which they are tried, the safest first. */
const DIALECTS: readonly [Dialect, ...Dialect[]] = [
  { checksum: 'SHA-256', isConditional: true },
  { checksum: 'MD5', isConditional: true },
  { checksum: 'SHA-256', isConditional: false },
  { checksum: 'MD5', isConditional: false },
];
const ALREADY_THERE = 412;
/** A store that refuses a larger upload may cut the connection before its answer is read, so it is asked first. */
const ASK_FIRST_BYTES = 2 * 2 ** 20;

export async function openS3(settings: S3Settings, log: Log): Promise<Sink> {
  const choices = await endpointChoices('S3', settings.region ?? (process.env.AWS_REGION || 'us-east-1'));
  const address = addressOf(settings.bucket, settings.endpoint, choices);
  return new S3Sink(new Bucket(address, settings, choices.region, log), settings, log);
}

class S3Sink implements Sink {
  private readonly prefixOf: (record: SpoolRecord) => string;
  private dialect = DIALECTS[0];

  constructor(
    private readonly bucket: Bucket,
    private readonly settings: S3Settings,
    private readonly log: Log,
  ) {
    this.prefixOf = namer(settings.prefix);
  }

  /** A key depends on the records alone, so a retry adds no second object. */
  async send(records: readonly SpoolRecord[]): Promise<Verdict> {
    for (const [prefix, group] of groupByName(records, this.prefixOf)) {
      const time = new Date(group[0]?.timeMs ?? 0).toISOString().replace(/[-:]|\.\d+/g, '');
      await this.upload(
        `${prefix}${time}-${batchId(group)}.ndjson.gz`,
        await withBody(group, writeLine, compress),
      );
    }
    return DELIVERED;
  }

  async probe(): Promise<Finding> {
    const { object_lock: lock } = this.settings;
    const bucketRefusal = await this.bucket.ask({ method: 'HEAD' });
    if (bucketRefusal) throw bucketRefusal;
    const untested = 'the right to write, since an object may be impossible to delete';
    if (!lock.mode && !lock.legal_hold) return { found: 'the bucket exists', untested };
    const refusal = await this.bucket.ask({ method: 'GET', aspect: 'object-lock' });
    if (refusal?.knownCause) throw refusal;
    return refusal
      ? { found: 'the bucket exists', untested: `whether it has Object Lock, and ${untested}` }
      : { found: 'the bucket exists and has Object Lock', untested };
  }

  close(): void {
    this.bucket.close();
  }

  /** Tries the other dialects if the present one is refused, and keeps to the first that works. */
  private async upload(key: string, body: Buffer): Promise<void> {
    let refusal: StoreRefusal | undefined;
    for (const dialect of new Set([this.dialect, ...DIALECTS])) {
      refusal = await this.put(key, body, dialect);
      if (refusal === undefined || (refusal.status === ALREADY_THERE && !(await this.isMissing(key))))
        return this.adopt(dialect);
      if (refusal.status !== ALREADY_THERE && !refusal.mayBeForAHeader) break;
    }
    throw refusal as StoreRefusal;
  }

  private adopt(dialect: Dialect): void {
    if (dialect === this.dialect) return;
    this.dialect = dialect;
    const { checksum, isConditional } = dialect;
    if (isConditional) this.log.info(`the store takes uploads with an ${checksum} checksum`);
    else
      this.log.warn(
        { checksum },
        'the store refuses If-None-Match, so a retry may add a second version of an object',
      );
  }

  private put(
    key: string,
    body: Buffer,
    { checksum, isConditional }: Dialect,
  ): Promise<StoreRefusal | undefined> {
    const { mode, retention = 0, legal_hold } = this.settings.object_lock;
    const headers = {
      'content-type': 'application/gzip',
      ...(checksum === 'MD5'
        ? { 'content-md5': hash('md5', body, 'base64') }
        : {
            'x-amz-sdk-checksum-algorithm': 'SHA256',
            'x-amz-checksum-sha256': hash('sha256', body, 'base64'),
          }),
      ...(isConditional && { 'if-none-match': '*' }),
      ...(mode && {
        'x-amz-object-lock-mode': mode.toUpperCase(),
        'x-amz-object-lock-retain-until-date': new Date(this.bucket.clock.now() + retention).toISOString(),
      }),
      ...(legal_hold && { 'x-amz-object-lock-legal-hold': 'ON' }),
      ...(body.length >= ASK_FIRST_BYTES && { expect: '100-continue' }),
    };
    return this.bucket.ask({ method: 'PUT', key, headers, body });
  }

  /** Checks a 412, which some stores give to every conditional upload. Without the right to read, it is believed. */
  private async isMissing(key: string): Promise<boolean> {
    const refusal = await this.bucket.ask({ method: 'HEAD', key });
    if (refusal && (refusal.status >= 500 || refusal.status === 429)) throw refusal;
    return refusal?.status === 404;
  }
}
