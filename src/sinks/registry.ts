import { z } from 'zod';
import { archiveSink } from './archive/index.js';
import { cloudwatchSink } from './cloudwatch/index.js';
import { datadogSink } from './datadog.js';
import { elasticsearchSink } from './elasticsearch/index.js';
import { fileSink } from './file.js';
import { kafkaSink } from './kafka/index.js';
import { logstashSink } from './logstash/index.js';
import { emailSink, slackSink } from './notify/index.js';
import { otlpSink } from './otlp/index.js';
import { s3Sink } from './s3/index.js';
import { sentinelSink } from './sentinel/index.js';
import { splunkSink } from './splunk/index.js';
import { stdoutSink } from './stdout.js';
import { syslogSink } from './syslog/index.js';
import { webhookSink } from './webhook.js';

export const anySink = z.discriminatedUnion('type', [
  elasticsearchSink,
  syslogSink,
  webhookSink,
  kafkaSink,
  otlpSink,
  logstashSink,
  splunkSink,
  datadogSink,
  sentinelSink,
  cloudwatchSink,
  slackSink,
  emailSink,
  s3Sink,
  archiveSink,
  fileSink,
  stdoutSink,
]);
