import { hostname } from 'node:os';
import type { SpoolRecord } from '../spool/frame.js';

const OWN_HOST = hostname();

/** The host that the event came from, which on a relay is not this one. The sink must set `namesHost`. */
export const originHostOf = (record: SpoolRecord): string => record.extra?.host ?? OWN_HOST;
