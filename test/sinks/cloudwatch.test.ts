import { hostname } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Template } from '../../src/event/template.js';
import { logsEndpoint } from '../../src/sinks/cloudwatch/api.js';
import { StreamNames, streamSafe } from '../../src/sinks/cloudwatch/streams.js';
import { awsError, DAY, HOUR, logsServer } from '../support/cloud.js';
import { probe } from '../support/destinations.js';
import { lines, QUICK, range, sorted, unique, Workspace } from '../support/workspace.js';

async function setUp(input, sink = {}, behaviour?) {
  const server = await logsServer(behaviour);
  const workspace = new Workspace({ sinks: { out: { ...QUICK, ...server.settings, ...sink } } });
  workspace.append(input);
  return { server, workspace };
}
async function ship(input, sink?, behaviour?) {
  const { server, workspace } = await setUp(input, { batch: { interval: '1h' }, ...sink }, behaviour);
  return { server, workspace, out: (await workspace.once()).sinks.out };
}

const each = (key, values) => values.map((value, n) => lines(n, n + 1, { [key]: value })).join('');
const aged = (...days) =>
  each(
    'time',
    days.map((age) => new Date(Date.now() - age * DAY).toISOString()),
  );
const restamped = ({ events }) =>
  sorted(
    events().flatMap(({ timestamp, message }) => {
      const { n, '@timestamp': own } = JSON.parse(message);
      return Date.parse(own) === timestamp ? [] : n;
    }),
  );

test('makes the group and the stream when they are missing, and again after they are deleted', async () => {
  const { server, workspace } = await setUp(lines(0, 1));
  const agent = await workspace.start();
  await expect.poll(() => agent.count('sink_delivered')).toBe(1);
  expect([...server.streams().keys()]).toEqual([streamSafe(hostname())]);
  expect(server.requests[0].headers.authorization).toContain('/eu-central-1/logs/aws4_request');
  server.groups.clear();
  workspace.append(lines(1, 2));
  await expect.poll(() => agent.count('sink_delivered')).toBe(2);
  expect([server.numbers(), agent.count('sink_retried')]).toEqual([[1], 0]);
});

test('a backlog in any order arrives whole: under its own time if it can, else under the present', async () => {
  const { server, out, workspace } = await ship(aged(0, 400, 13, 2, -1, 2.5, 15, 0.1));
  expect([out.delivered, out.retried, sorted(server.numbers())]).toEqual([8, 0, range(0, 8)]);
  expect([restamped(server), server.oversteps]).toEqual([[1, 4, 6], []]);
  expect(workspace.logged(/go under the present time/)).toHaveLength(1);
});

test.each([
  ['exclusive', 0, [0, 1, 2, 2, 3, 4]],
  ['inclusive', 1, [0, 1, 2, 3, 4]],
])(
  'what a short retention drops under a 200 is sent again, if the index is %s',
  async (_, endOffset, numbers) => {
    const { server, out } = await ship(aged(1.3, 1.2, 0.9, 0.8, 0), {}, { retention: DAY, endOffset });
    expect([out.delivered, sorted(server.numbers()), restamped(server)]).toEqual([5, numbers, [0, 1]]);
  },
);

test('with too_old: dead_letter, only what is stored counts as delivered', async () => {
  const { server, out } = await ship(
    aged(20, 1.3, 1.2, 0.9, -0.06, -1),
    { too_old: 'dead_letter' },
    { retention: DAY, endOffset: 1, now: () => Date.now() - HOUR },
  );
  expect(out).toMatchObject({ delivered: 1, dead_letters: 5 });
  expect(server.numbers()).toEqual([3]);
});

test('events wait while even the present time is dropped', async () => {
  const { workspace } = await setUp(lines(0, 2), {}, { now: () => Date.now() - DAY });
  expect((await workspace.untilFailing()).sinks.out).toMatchObject({
    waiting: 2,
    delivered: 0,
    last_error: { message: expect.stringContaining('clock') },
  });
});

test.each([
  [{ status: 'ok' }, 1],
  [{ Output: { __type: 'com.amazon.coral.service#UnknownOperationException' }, Version: '1.0' }, 1],
  [{}, 0],
  [{ nextSequenceToken: '1', novelty: 1 }, 0],
])('after a 200 with %j, the retries are %i', async (body, retried) => {
  const answers = [{ body }];
  const { out } = await ship(lines(0, 1), {}, { intercept: () => answers.shift() });
  expect(out).toMatchObject({ delivered: 1, retried });
});

test('keeps to the bytes of a call and of an event', async () => {
  const { server, out } = await ship(
    each('pad', [...range(0, 300).map(() => '語'.repeat(1200)), 'x'.repeat(1_000_000)]),
    {
      batch: { bytes: '8MiB', interval: '1h' },
    },
  );
  expect(out).toMatchObject({ delivered: 300, dead_letters: 1 });
  expect(server.texts().findIndex((text) => text.includes('"truncated"'))).toBe(300);
  expect(server.oversteps).toEqual([]);
});

test('throttling of one stream repeats no other, and makes no dead letter', async () => {
  let refusals = 0;
  const intercept = ({ input }) =>
    input.logStreamName === 'b' && ++refusals < 4 && awsError('ThrottlingException');
  const { server, out } = await ship(each('org', ['a', 'b', 'a', 'b']), { stream: '{org}' }, { intercept });
  expect([out.dead_letters, sorted(server.numbers())]).toEqual([0, range(0, 4)]);
});

test('a stream that the policy denies holds its own events alone', async () => {
  const intercept = ({ input }) =>
    input.logStreamName === 'b' && awsError('com.amazon#AccessDeniedException');
  const { workspace } = await setUp(each('org', ['b', 'a']), { stream: '{org}' }, { intercept });
  const agent = await workspace.start();
  await expect
    .poll(() => agent.status().sinks.out)
    .toMatchObject({ delivered: 1, parked: 1, dead_letters: 0 });
});

test('a denial of every stream is an outage', async () => {
  const { workspace } = await setUp(lines(0, 2), {}, { intercept: () => awsError('AccessDeniedException') });
  expect((await workspace.untilFailing()).sinks.out).toMatchObject({ waiting: 2, parked: 0 });
  expect(workspace.logged(/delivery is failing: .*allow logs:PutLogEvents/)).toHaveLength(1);
});

test("log content can neither break a stream's name, enter another's, nor make streams without end", async () => {
  const values = [
    'web-1.Example.com',
    'a:b*',
    '../b',
    'x'.repeat(999),
    '--overflow',
    'unknown',
    '',
    'more',
    'most',
  ];
  const { server, out } = await ship(each('org', values), { stream: 'org/{org}', max_streams: 7 });
  const names = [...server.streams().keys()];
  expect([out.delivered, unique(names).length]).toEqual([9, 8]);
  for (const name of names) expect(name).toMatch(/^org\/[\w.-]{1,64}$/);
  expect(names).toContain('org/web-1.Example.com');
  expect(
    server
      .streams()
      .get('org/--overflow')
      .map(({ message }) => JSON.parse(message).org),
  ).toEqual(['more', 'most']);
});

test('a stream that has been idle for an hour makes room for a new one', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const names = new StreamNames(new Template('{org}', true), 2, () => undefined);
  const after = (minutes, org) => (
    vi.advanceTimersByTime(minutes * 60_000),
    names.of({ timeMs: 0, value: () => org })
  );
  expect(
    [after(0, 'a'), after(0, 'b'), after(40, 'a'), after(0, 'c'), after(30, 'c'), after(0, 'b')].join(),
  ).toBe('a,b,a,--overflow,c,--overflow');
});

test('a probe tries the right to write, and creates and stores nothing', async () => {
  const server = await logsServer();
  const settings = { ...server.settings, stream: 'main' };
  expect(await probe(settings)).toMatchObject({ found: expect.stringContaining('does not exist yet') });
  server.groups.set('/audit', new Map());
  expect(await probe(settings)).toMatchObject({ untested: 'the right to create streams' });
  server.streams().set('main', []);
  expect(await probe(settings)).toBe('may write to the log group');
  expect([unique(server.requests.map(({ action }) => action)), server.events()]).toEqual([
    ['PutLogEvents'],
    [],
  ]);
});

test.each([
  [awsError('AccessDeniedException'), 'allow logs:PutLogEvents'],
  [awsError('UnrecognizedClientException'), 'credentials were refused'],
  [awsError('InvalidSignatureException', 'Credential should be scoped to a valid region.'), 'another region'],
  [{ body: '<html>' }, 'login page'],
  [{ body: { rejectedLogEventsInfo: { tooOldLogEventEndIndex: 'some' } } }, 'not the reply of CloudWatch'],
])('names the cause of %j', async (answer, cause) => {
  await expect(probe((await logsServer({ intercept: () => answer })).settings)).rejects.toThrow(cause);
});

test.each([
  [{ region: 'eu-central-1' }, 'logs.eu-central-1.amazonaws.com'],
  [{ region: 'cn-north-1' }, 'logs.cn-north-1.amazonaws.com.cn'],
  [{ region: 'us-east-1', isFips: true, isDualStack: true }, 'logs-fips.us-east-1.api.aws'],
  [{ region: 'us-gov-west-1', isFips: true }, 'logs.us-gov-west-1.amazonaws.com'],
])('%j is reached at %s', (choices, host) => {
  expect(logsEndpoint(choices).host).toBe(host);
});
