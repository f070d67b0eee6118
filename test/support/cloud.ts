// Scripted stand-ins for Sentinel and CloudWatch Logs, which keep to the limits that their specifications state.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { tokenIssuer } from './issuer.js';
import { ROOT } from './project.js';
import { httpServer } from './servers.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
export const AWS_KEYS = { access_key_id: 'testing', secret_access_key: 'testing' };

export const SENTINEL_TEMPLATE = JSON.parse(
  readFileSync(join(ROOT, 'conf/sentinel/table-and-rule.json'), 'utf8'),
);

/** Leaves this process no AWS setting of the machine's, and no way to a metadata service but one in `env`. */
export function awsEnvironment(workspace, env = {}) {
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  const own = {
    AWS_CONFIG_FILE: workspace.path('aws/config'),
    AWS_SHARED_CREDENTIALS_FILE: workspace.path('aws/credentials'),
    AWS_EC2_METADATA_DISABLED: env.AWS_EC2_METADATA_SERVICE_ENDPOINT ? 'false' : 'true',
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  };
  for (const [name, value] of Object.entries({ ...env, ...own })) vi.stubEnv(name, value);
}

/** As Azure does, it drops undeclared columns and cuts long values without a word. */
export async function sentinelServer(intercept = () => undefined) {
  const issuer = await tokenIssuer();
  const rows = [];
  const kept = (value) =>
    typeof value === 'string' ? Buffer.from(value).toString('utf8', 0, 65_536) : value;
  const server = await httpServer((request) => {
    if (request.url !== '/dataCollectionRules/dcr-0123/streams/Custom-Audit_CL?api-version=2023-01-01')
      return 404;
    if (!request.headers.authorization?.startsWith('Bearer canary-token')) return 401;
    if (Buffer.byteLength(request.body) > 1_000_000) return 413;
    const answer = intercept(request);
    if (answer) return answer;
    for (const row of JSON.parse(request.body))
      rows.push(
        Object.fromEntries(SENTINEL_TEMPLATE.variables.columns.map(({ name }) => [name, kept(row[name])])),
      );
    return 204;
  });
  const settings = { type: 'sentinel', url: server.url, rule: 'dcr-0123', oauth2: issuer.oauth2 };
  return { ...server, issuer, rows, settings, texts: () => rows.map(({ Document }) => Document) };
}

export const awsError = (type, message = '') => ({ status: 400, body: { __type: type, message } });

/** `endOffset` is what it takes from an exclusive end of the old events: 1 makes that end inclusive. */
export async function logsServer({
  intercept = () => undefined,
  retention = Infinity,
  endOffset = 0,
  now = Date.now,
} = {}) {
  const groups = new Map();
  const missing = (what) =>
    awsError('ResourceNotFoundException', `The specified log ${what} does not exist.`);
  const create = (all, name, value) =>
    all.has(name) ? awsError('ResourceAlreadyExistsException') : (all.set(name, value), 200);

  function put(stream, events) {
    const count = (test) => events.filter(({ timestamp }) => test(now() - timestamp)).length;
    const [old, expired, ahead] = [
      count((age) => age > 14 * DAY),
      count((age) => age > retention),
      count((age) => age < -2 * HOUR),
    ];
    const valid = events.slice(Math.max(old, expired), events.length - ahead);
    const isSound =
      events.length > 0 &&
      events.length <= 10_000 &&
      events.reduce((sum, { message }) => sum + Buffer.byteLength(message) + 26, 0) <= 2 ** 20 &&
      events.every(
        ({ timestamp }, at) => Number.isInteger(timestamp) && timestamp >= (events[at - 1]?.timestamp ?? 0),
      ) &&
      !(valid.at(-1)?.timestamp - valid[0]?.timestamp > DAY);
    if (!isSound) return awsError('InvalidParameterException', 'the batch breaks a limit');
    stream.push(...valid);
    const rejectedLogEventsInfo = {
      ...(old > 0 && { tooOldLogEventEndIndex: old - endOffset }),
      ...(expired > 0 && { expiredLogEventEndIndex: expired - endOffset }),
      ...(ahead > 0 && { tooNewLogEventStartIndex: events.length - ahead }),
    };
    return { body: valid.length < events.length ? { rejectedLogEventsInfo } : { nextSequenceToken: '1' } };
  }

  const server = await httpServer((request) => {
    const action = (request.action = request.headers['x-amz-target'].replace('Logs_20140328.', ''));
    const { logGroupName, logStreamName, logEvents } = (request.input = JSON.parse(request.body));
    const answer = intercept(request);
    if (answer) return answer;
    if (action === 'CreateLogGroup') return create(groups, logGroupName, new Map());
    const streams = groups.get(logGroupName);
    if (streams === undefined) return missing('group');
    if (!/^[^:*]{1,512}$/.test(logStreamName)) return awsError('InvalidParameterException');
    if (action === 'CreateLogStream') return create(streams, logStreamName, []);
    return streams.has(logStreamName) ? put(streams.get(logStreamName), logEvents) : missing('stream');
  });
  const streams = () => groups.get('/audit') ?? new Map();
  const events = () => [...streams().values()].flat();
  return {
    ...server,
    groups,
    streams,
    events,
    settings: {
      type: 'cloudwatch',
      region: 'eu-central-1',
      group: '/audit',
      endpoint: server.url,
      ...AWS_KEYS,
    },
    texts: () => events().map(({ message }) => message),
    numbers: () => events().map(({ message }) => JSON.parse(message).n),
  };
}

export const CLOUD_DESTINATIONS = { sentinel: () => sentinelServer(), cloudwatch: () => logsServer() };
