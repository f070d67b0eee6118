import { cpSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import * as aws from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { S3_LOGIN } from '../support/destinations.js';
import { startMoto } from '../support/moto.js';
import { lines, parseLines, range, until, Workspace } from '../support/workspace.js';

test('moto gets locked, checksummed objects, a retry adds no version, and anchors can go alone', async () => {
  const workspace = new Workspace();
  const endpoint = await startMoto(workspace);
  const client = new aws.S3Client({
    endpoint,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { accessKeyId: 'testing', secretAccessKey: 'testing' },
  });
  await client.send(new aws.CreateBucketCommand({ Bucket: 'audit', ObjectLockEnabledForBucket: true }));

  const s3 = {
    type: 's3',
    endpoint,
    bucket: 'audit',
    ...S3_LOGIN,
    object_lock: { mode: 'compliance', retention: '7y', legal_hold: true },
  };
  const cold = { ...s3, receives: ['events'] };
  workspace.configure({
    sinks: {
      sealed: { type: 'archive', path: 'chain' },
      cold,
      anchors: { ...s3, prefix: 'anchors/', receives: ['anchors'] },
    },
  });
  workspace.append(
    lines(0, 3, { time: '2026-03-05T23:59:59Z' }) + lines(3, 5, { time: '2026-03-06T00:00:00Z' }),
  );
  expect(await workspace.cli(['check', '--connect'])).toMatchObject({ code: 0 });
  // The spool is put back after the upload, as if the agent had died before it noted the delivery.
  const agent = await workspace.start();
  await until(() => agent.count('sink_queued', { sink: 'cold' }) === 5);
  await agent.flush();
  cpSync(workspace.path('state/spool/cold'), workspace.path('kept'), { recursive: true });
  await agent.halt(30_000);
  cpSync(workspace.path('kept'), workspace.path('state/spool/cold'), { recursive: true });
  workspace.configure({ sinks: { cold } });
  expect((await workspace.once()).sinks.cold.delivered).toBe(5);

  const { Versions } = await client.send(new aws.ListObjectVersionsCommand({ Bucket: 'audit' }));
  const objects = [];
  for (const { Key } of Versions.toSorted((a, b) => a.Key.localeCompare(b.Key))) {
    const object = await client.send(
      new aws.GetObjectCommand({ Bucket: 'audit', Key, ChecksumMode: 'ENABLED' }),
    );
    expect(object).toMatchObject({
      ObjectLockMode: 'COMPLIANCE',
      ObjectLockLegalHoldStatus: 'ON',
      ChecksumSHA256: expect.any(String),
    });
    expect(object.ObjectLockRetainUntilDate.getUTCFullYear()).toBeGreaterThanOrEqual(
      new Date().getUTCFullYear() + 6,
    );
    objects.push({ prefix: Key.replace(/[^/]*$/, ''), bytes: await object.Body.transformToByteArray() });
  }
  expect(
    objects.map(({ prefix, bytes }) => [
      prefix,
      parseLines(String(gunzipSync(bytes))).map(({ n, auditship }) => n ?? auditship.anchor.count),
    ]),
  ).toEqual([
    ['anchors/', [5]],
    ['auditship/2026/03/05/', range(0, 3)],
    ['auditship/2026/03/06/', [3, 4]],
  ]);
  expect(
    await workspace.cli([
      'verify',
      'chain',
      '--anchors',
      workspace.write('anchors.ndjson.gz', objects[0].bytes),
    ]),
  ).toMatchObject({ code: 0 });
});
