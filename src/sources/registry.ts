import { z } from 'zod';
import { fileSource } from './file/index.js';
import { httpSource } from './http/index.js';
import { journaldSource } from './journald/index.js';
import { kafkaSource } from './kafka/index.js';
import { stdinSource } from './stdin.js';

export const anySource = z.discriminatedUnion('type', [
  fileSource,
  stdinSource,
  httpSource,
  journaldSource,
  kafkaSource,
]);
