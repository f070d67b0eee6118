// The three calls of CloudWatch Logs that the sink makes, and what their errors mean.
import { z } from 'zod';
import type { Log } from '../../support/log.js';
import { AwsAuthorizer, AwsClock } from '../aws/authorizer.js';
import { identitySource } from '../aws/credentials.js';
import { type EndpointChoices, partitionOf } from '../aws/endpoints.js';
import { awsErrorOf } from '../aws/errors.js';
import { HttpClient, type Reply } from '../http/client.js';
import {
  describeStatus,
  foreignReply,
  isSuccess,
  jsonOf,
  requireSuccess,
  retryAfterOf,
} from '../http/status.js';
import { DestinationFault } from '../sink.js';
import type { CloudwatchSettings } from './settings.js';

type Action = 'PutLogEvents' | 'CreateLogStream' | 'CreateLogGroup';

export interface LogEvent {
  readonly timestamp: number;
  readonly message: string;
}

const PUT_REPLY_KEYS = ['nextSequenceToken', 'rejectedLogEventsInfo', 'rejectedEntityInfo'];

const index = z.int().min(0).nullish();
const putReply = z.object({
  rejectedLogEventsInfo: z
    .object({
      tooOldLogEventEndIndex: index,
      expiredLogEventEndIndex: index,
      tooNewLogEventStartIndex: index,
    })
    .nullish(),
});
/** Every member is optional, so without this any other service's JSON object would pass for an acknowledgement. */
const ownPutReply = z
  .record(z.string(), z.unknown())
  .refine((reply) => Object.keys(reply).length === 0 || PUT_REPLY_KEYS.some((key) => key in reply))
  .pipe(putReply);
/** The events that were dropped under a 200. */
export type Dropped = NonNullable<z.output<typeof putReply>['rejectedLogEventsInfo']>;

/** A policy may allow some streams and not others. */
export class AccessDenied extends DestinationFault {}

export function logsEndpoint({ configured, region, isFips, isDualStack }: EndpointChoices): URL {
  const { name, dnsSuffix, dualStackDnsSuffix } = partitionOf(region);
  // GovCloud's usual endpoints are its FIPS endpoints.
  const fips = isFips && (isDualStack || name !== 'aws-us-gov') ? '-fips' : '';
  return (
    configured ?? new URL(`https://logs${fips}.${region}.${isDualStack ? dualStackDnsSuffix : dnsSuffix}`)
  );
}

/** Nearly every error is a 400, so the code decides. Gives nothing for an error that may be an event's fault. */
function faultOf(action: Action, reply: Reply): DestinationFault | undefined {
  const { code } = awsErrorOf(reply);
  const { status } = reply;
  if (code === 'ThrottlingException')
    return new DestinationFault(
      `HTTP ${status}: the account's quota for ${action} is used up for now (${code})`,
      retryAfterOf(reply) ?? 0,
    );
  if (/^AccessDenied/.test(code))
    return new AccessDenied(
      `HTTP ${status}: access is denied; allow logs:${action} on the group, and any use of its KMS key (${code})`,
    );
  if (action === 'PutLogEvents' && (code === 'InvalidParameterException' || status === 413)) return undefined;
  return new DestinationFault(`${describeStatus(status)} (${code} for ${action})`, retryAfterOf(reply));
}

const isMissing = (reply: Reply): boolean =>
  !isSuccess(reply) && awsErrorOf(reply).code === 'ResourceNotFoundException';

export class LogsApi {
  readonly clock = new AwsClock();
  private readonly client: HttpClient;
  private readonly logGroupName: string;
  private groupCreation: Promise<unknown> | undefined;

  constructor(
    private readonly url: URL,
    region: string,
    settings: CloudwatchSettings,
    private readonly log: Log,
  ) {
    const source = identitySource(settings, settings, region, log);
    this.client = new HttpClient(
      settings,
      new AwsAuthorizer({ service: 'logs', region }, source, this.clock),
    );
    this.logGroupName = settings.group;
  }

  /** Creates what is missing. Writing comes first, so that those who made both beforehand need no further rights. */
  async put(stream: string, events: readonly LogEvent[]): Promise<Dropped> {
    const first = await this.putIfThere(stream, events);
    if (typeof first === 'object') return first;
    if (!(await this.create('CreateLogStream', { logStreamName: stream }))) {
      await (this.groupCreation ??= this.createGroup().finally(() => (this.groupCreation = undefined)));
      await this.create('CreateLogStream', { logStreamName: stream });
    }
    const second = await this.putIfThere(stream, events);
    if (typeof second === 'object') return second;
    throw new DestinationFault(`the log ${second} was created, but is not there yet`);
  }

  /** Gives what CloudWatch dropped, or else which of the group and the stream does not exist. */
  async putIfThere(stream: string, events: readonly LogEvent[]): Promise<Dropped | 'group' | 'stream'> {
    const logEvents = events.map(({ timestamp, message }) => ({ timestamp, message }));
    const reply = await this.call('PutLogEvents', { logStreamName: stream, logEvents });
    if (isMissing(reply)) return /log stream/i.test(awsErrorOf(reply).message) ? 'stream' : 'group';
    const fault = !isSuccess(reply) && faultOf('PutLogEvents', reply);
    if (fault) throw fault;
    const answer = jsonOf(requireSuccess(reply), ownPutReply);
    if (answer === undefined) throw foreignReply(reply, 'not the reply of CloudWatch Logs');
    return answer.rejectedLogEventsInfo ?? {};
  }

  close(): void {
    this.client.close();
  }

  private async createGroup(): Promise<void> {
    await this.create('CreateLogGroup', {});
    this.log.info(`the log group ${this.logGroupName} was missing, and has been created`);
  }

  /** False if a stream's group is missing. It counts as success if another agent has created it, or is doing so. */
  private async create(action: Action, more: object): Promise<boolean> {
    const reply = await this.call(action, more);
    if (isMissing(reply)) return false;
    if (
      isSuccess(reply) ||
      /^(?:ResourceAlreadyExists|OperationAborted)Exception$/.test(awsErrorOf(reply).code)
    )
      return true;
    throw faultOf(action, reply) as DestinationFault;
  }

  private call(action: Action, more: object): Promise<Reply> {
    return this.client.request({
      method: 'POST',
      url: this.url,
      headers: { 'content-type': 'application/x-amz-json-1.1', 'x-amz-target': `Logs_20140328.${action}` },
      body: Buffer.from(JSON.stringify({ logGroupName: this.logGroupName, ...more })),
    });
  }
}
