import { z } from 'zod';
import type { Reply } from '../http/client.js';
import { jsonOf } from '../http/status.js';

const jsonError = z.object({
  __type: z.string().optional(),
  message: z.string().optional(),
  Message: z.string().optional(),
});

export interface AwsError {
  /** Safe to log. It is `Error` if the reply has no code that looks like a name. */
  readonly code: string;
  /** Never logged, since it may repeat any part of the request. */
  readonly message: string;
}

/** The text of the first element of that name. S3's few replies that matter here are flat. */
export function xmlText({ text }: Reply, element: string): string | undefined {
  return text.trimStart().startsWith('<') ? new RegExp(`<${element}>([^<]*)<`).exec(text)?.[1] : undefined;
}

/** Reads the services' JSON errors and S3's XML. */
export function awsErrorOf(reply: Reply): AwsError {
  const { __type, message, Message } = jsonOf(reply, jsonError) ?? {};
  const type = __type ?? xmlText(reply, 'Code') ?? String(reply.headers['x-amzn-errortype'] ?? '');
  const [, code = 'Error'] = /^(?:[\w.]*#)?(\w{1,60})(?::|$)/.exec(type) ?? [];
  return { code, message: message ?? Message ?? '' };
}

/** OpenSearch domains give a sentence and no code. */
const CREDENTIAL_FAULTS: [code: RegExp, message: RegExp, cause: string][] = [
  [
    /^(?:ExpiredToken(?:Exception)?|TokenRefreshRequired)$/,
    /^The security token included in the request is expired/,
    'the credentials have expired; renew them, or use a role',
  ],
  [
    /^$/,
    /^Credential should be scoped to/,
    'the request was signed for another region or service; check both',
  ],
  [
    /^(?:InvalidAccessKeyId|SignatureDoesNotMatch|InvalidToken|InvalidClientTokenId|(?:InvalidSignature|UnrecognizedClient)Exception)$/,
    /^The (?:security token included in the request is invalid|request signature we calculated)/,
    'the credentials were refused; check the key, its secret and any session token',
  ],
];

/** What is wrong with the credentials, if that is why the request was refused. */
export function credentialFaultOf(reply: Reply): string | undefined {
  const { code, message } = awsErrorOf(reply);
  const cause = CREDENTIAL_FAULTS.find(([codes, words]) => codes.test(code) || words.test(message))?.[2];
  return cause && `HTTP ${reply.status}: ${cause}${code === 'Error' ? '' : ` (${code})`}`;
}

/** Whether the request was refused for the time in its signature. S3 says so in the code, and the others in words. */
export function blamesClock(reply: Reply): boolean {
  const { code, message } = awsErrorOf(reply);
  return (
    /^Request(?:TimeTooSkewed|Expired|InTheFuture)(?:Exception)?$/.test(code) ||
    /^Signature (?:expired|not yet current)/.test(message)
  );
}
