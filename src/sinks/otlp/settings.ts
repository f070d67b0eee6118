import { z } from 'zod';
import { Template } from '../../event/template.js';
import { checked, text, url } from '../../settings/fields.js';
import { oauth2Settings } from '../http/oauth2-settings.js';
import { httpSettings } from '../http/settings.js';
import { sinkSettings } from '../settings.js';

export const ID_ATTRIBUTE = 'log.record.uid';

/** What is read from the document itself, and so costs nothing in the spool. */
export const ORIGIN_FIELDS = ['auditship.source', 'auditship.host'];

const USUAL_RESOURCE = {
  'service.name': new Template('{auditship.source}', false),
  'host.name': new Template('{auditship.host}', false),
};

const attributes = z
  .record(
    text,
    z.preprocess(
      (value) => (typeof value === 'number' || typeof value === 'boolean' ? String(value) : value),
      text.meta({ kind: 'template' }).transform(checked((value: string) => new Template(value, false))),
    ),
  )
  .prefault({});

export const otlpSettings = z.strictObject({
  type: z.literal('otlp'),
  url: url('https', 'http').describe('The receiver. `/v1/logs` is added unless the path ends in `/logs`.'),
  encoding: z.enum(['protobuf', 'json']).prefault('protobuf').describe('The form of the requests.'),
  resource: attributes
    .transform((written): Record<string, Template> => ({ ...USUAL_RESOURCE, ...written }))
    .describe(
      "Resource attributes. `service.name` is the source's name and `host.name` the host's, unless set.",
    ),
  attributes: attributes.describe('Attributes of each record. One whose field is missing is left out.'),
  oauth2: oauth2Settings.optional(),
  ...httpSettings,
  ...sinkSettings,
});
export type OtlpSettings = z.output<typeof otlpSettings>;
