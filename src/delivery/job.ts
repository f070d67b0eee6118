import type { SpoolRecord } from '../spool/frame.js';
import type { Batch } from '../spool/queue.js';

/** Records that are tried together: a batch, or a part of one. */
export interface Job {
  /** Nothing for a control: a delivered record that is sent again to test the destination. */
  readonly batch: Batch | undefined;
  readonly records: readonly SpoolRecord[];
  attempts: number;
  /** Failures while other records got through. */
  strikes: number;
  /** The tick of its latest failure. */
  failedAt: number | undefined;
  /** The tick at which these records were first refused as invalid. */
  refusedAt: number | undefined;
  notBefore: number;
}

export function newJob(batch: Batch | undefined, records: readonly SpoolRecord[]): Job {
  return { batch, records, attempts: 0, strikes: 0, failedAt: undefined, refusedAt: undefined, notBefore: 0 };
}

export function split(job: Job, at = Math.ceil(job.records.length / 2)): [Job, Job] {
  return [
    { ...job, records: job.records.slice(0, at) },
    { ...job, records: job.records.slice(at) },
  ];
}
