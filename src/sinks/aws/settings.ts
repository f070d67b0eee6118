import { z } from 'zod';
import { credential, type Report, text } from '../../settings/fields.js';

/** The settings of every sink that signs for AWS. */
export const awsKeys = {
  access_key_id: credential
    .optional()
    .describe("If left out, the AWS SDK's usual sources of credentials apply."),
  secret_access_key: credential.optional().describe('Goes with `access_key_id`.'),
  session_token: credential.optional().describe('For temporary credentials.'),
};
export type AwsKeys = z.output<z.ZodObject<typeof awsKeys>>;

export const awsRegion = text.regex(/^[a-z][a-z\d-]{1,39}$/, 'must be a region such as eu-central-1');

export function checkAwsKeys(keys: AwsKeys, report: Report, path: PropertyKey[] = []): void {
  if (!keys.access_key_id !== !keys.secret_access_key)
    report(path, 'access_key_id and secret_access_key go together');
}
