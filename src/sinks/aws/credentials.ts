import type * as providers from '@aws-sdk/credential-provider-node';
import { z } from 'zod';
import { steadyNow } from '../../support/clock.js';
import { fileProblem } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { loadPackage } from '../../support/packages.js';
import { settlesBy } from '../../support/waiting.js';
import type { Transport } from '../http/client.js';
import { DestinationFault } from '../sink.js';
import type { AwsKeys } from './settings.js';
import { TokenServiceHandler } from './token-service.js';

export interface AwsIdentity {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string | undefined;
  readonly expiration?: Date | undefined;
  /** To be sent and signed with each request. */
  readonly headers?: Record<string, string>;
}

export interface IdentitySource {
  current(): Promise<AwsIdentity>;
  /** AWS has refused these, so the next call looks again. */
  discard(identity: AwsIdentity): void;
  close(): void;
}

const serviceError = z.object({
  name: z.string().regex(/^\w{1,60}$/),
  $metadata: z.object({ httpStatusCode: z.number() }),
});
const fileError = z.object({ syscall: z.enum(['open', 'read']), path: z.string() });

function placeLookedAt({ env } = process): string {
  if (env.AWS_PROFILE) return `the profile ${env.AWS_PROFILE} gave none; check it in the shared files`;
  if (env.AWS_CONTAINER_CREDENTIALS_FULL_URI || env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI)
    return "the container's credential endpoint gave none; check the role of the task or pod";
  return 'none are in the environment or the shared files, and no role gave any; attach a role, or set access_key_id';
}

/** The providers' own messages may quote a helper program's output or a reply, and so a secret. */
function causeOfNone(error: unknown): string {
  if (error instanceof DestinationFault) return `the token service cannot be reached: ${error.message}`;
  const refusal = serviceError.safeParse(error).data;
  if (refusal)
    return `the token service answered HTTP ${refusal.$metadata.httpStatusCode} (${refusal.name}); check the role's trust policy and what is presented for it`;
  const file = fileError.safeParse(error).data;
  return file ? `cannot read ${file.path}: ${fileProblem(error)}` : placeLookedAt();
}

/** The SDK's chain: the environment, shared files and profiles, web identity, and container and instance roles. */
class UsualSources implements IdentitySource {
  private readonly handler: TokenServiceHandler;
  private readonly closing = new AbortController();
  /** The SDK's provider, which keeps the credentials that it found and renews them before they expire. */
  private chain: (() => Promise<AwsIdentity>) | undefined;
  private latest: AwsIdentity | undefined;

  constructor(
    private readonly transport: Transport,
    private readonly region: string,
    private readonly log: Log,
  ) {
    this.handler = new TokenServiceHandler(transport);
  }

  async current(): Promise<AwsIdentity> {
    const found = (this.chain ??= this.newChain())();
    if (!(await settlesBy(found, steadyNow() + this.transport.timeout, this.closing.signal))) {
      this.chain = undefined;
      throw new DestinationFault('no AWS credentials: their source did not answer in time');
    }
    try {
      return (this.latest = await found);
    } catch (error) {
      throw new DestinationFault(`no AWS credentials: ${causeOfNone(error)}`);
    }
  }

  discard(identity: AwsIdentity): void {
    if (identity === this.latest) this.chain = this.latest = undefined;
  }

  close(): void {
    this.closing.abort();
    this.handler.close();
  }

  private newChain(): () => Promise<AwsIdentity> {
    // The SDK's notices on the console would break the log's one JSON object to a line.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
    const ignore = (): void => undefined;
    const warn = (message: unknown): void => {
      if (String(message).startsWith('Credential refresh failed'))
        this.log.warn(
          'could not renew the AWS credentials; the present ones serve for as long as AWS takes them',
        );
    };
    return (loadPackage('@aws-sdk/credential-provider-node') as typeof providers).defaultProvider({
      ignoreCache: true,
      logger: { debug: ignore, info: ignore, warn, error: ignore },
      clientConfig: { requestHandler: this.handler },
      parentClientConfig: { region: this.region },
    });
  }
}

export function identitySource(
  keys: AwsKeys,
  transport: Transport,
  region: string,
  log: Log,
): IdentitySource {
  const { access_key_id: keyId, secret_access_key: secret, session_token: token } = keys;
  if (keyId === undefined || secret === undefined) return new UsualSources(transport, region, log);
  return {
    // Read each time, so that they follow their files.
    current: () =>
      Promise.resolve({
        accessKeyId: keyId.reveal(),
        secretAccessKey: secret.reveal(),
        sessionToken: token?.reveal(),
      }),
    discard: () => undefined,
    close: () => undefined,
  };
}
