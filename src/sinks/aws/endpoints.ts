// What the environment and the shared files say about endpoints, read as the SDK reads it.
import type * as client from '@aws-sdk/core/client';
import type * as config from '@smithy/core/config';
import type * as endpoints from '@smithy/core/endpoints';
import { InputError, messageOf } from '../../support/errors.js';
import { loadPackage } from '../../support/packages.js';

export interface EndpointChoices {
  readonly region: string;
  /** From `AWS_ENDPOINT_URL`, its form for one service, or a profile's `endpoint_url`. */
  readonly configured: URL | undefined;
  readonly isFips: boolean;
  readonly isDualStack: boolean;
}

export function partitionOf(region: string): ReturnType<typeof client.partition> {
  return (loadPackage('@aws-sdk/core/client') as typeof client).partition(region);
}

/** Without the marks by which a region's name can ask for FIPS or a global endpoint. */
function realRegion(written: string): string {
  return written === 'aws-global' ? 'us-east-1' : written.replace(/^fips-|-fips$/, '');
}

async function configuredEndpoint(serviceId: string): Promise<URL | undefined> {
  const { resolveEndpointConfig } = loadPackage('@smithy/core/endpoints') as typeof endpoints;
  // Its type asks for a client's whole configuration, of which it reads only the name for this.
  const resolve = resolveEndpointConfig as (input: object) => endpoints.EndpointResolvedConfig;
  const written = await resolve({ serviceId }).serviceConfiguredEndpoint?.();
  if (written !== undefined && !(/^https?:/i.test(written) && URL.canParse(written)))
    throw new InputError("AWS_ENDPOINT_URL or the profile's endpoint_url is not an http:// or https:// URL");
  return written === undefined ? undefined : new URL(written);
}

/** `serviceId` is the name that variables such as `AWS_ENDPOINT_URL_S3` are made from. */
export async function endpointChoices(serviceId: string, region: string): Promise<EndpointChoices> {
  const sdk = loadPackage('@smithy/core/config') as typeof config;
  try {
    return {
      region: realRegion(region),
      configured: await configuredEndpoint(serviceId),
      isFips:
        /^fips-|-fips$/.test(region) || (await sdk.loadConfig(sdk.NODE_USE_FIPS_ENDPOINT_CONFIG_OPTIONS)()),
      isDualStack: await sdk.loadConfig(sdk.NODE_USE_DUALSTACK_ENDPOINT_CONFIG_OPTIONS)(),
    };
  } catch (error) {
    throw new InputError(`the AWS settings of this host cannot be used: ${messageOf(error)}`);
  }
}
