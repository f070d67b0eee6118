import { checked } from '../../settings/fields.js';
import { oauth2Warnings } from '../http/oauth2-settings.js';
import { transportWarnings } from '../http/settings.js';
import { sinkConfig } from '../settings.js';
import { ID_ATTRIBUTE, ORIGIN_FIELDS, otlpSettings } from './settings.js';

const GRPC_WARNING =
  'port 4317 is usually for gRPC; this sink speaks OTLP over HTTP, whose usual port is 4318';

export const otlpSink = otlpSettings.describe('Sends OpenTelemetry logs over HTTP.').transform(
  checked((written, report) => {
    if (ID_ATTRIBUTE in written.attributes) report(['attributes', ID_ATTRIBUTE], "is always the event's id");
    return sinkConfig(written, {
      envelope: [...Object.values(written.resource), ...Object.values(written.attributes)]
        .flatMap(({ fields }) => fields)
        .filter(({ text }) => !ORIGIN_FIELDS.includes(text)),
      warnings: [
        ...transportWarnings([written.url], written.tls),
        ...oauth2Warnings(written),
        ...(written.url.port === '4317' ? [GRPC_WARNING] : []),
      ],
      open: async ({ log }) => (await import('./sink.js')).openOtlp(written, log),
    });
  }),
);
