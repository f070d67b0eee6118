import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { AWS_KEYS, DAY, logsServer } from '../support/cloud.js';
import { probe } from '../support/destinations.js';
import { motoProgram, startMoto } from '../support/moto.js';
import { bulkServer, httpServer } from '../support/servers.js';
import { run } from '../support/software.js';
import { lines, range, ROOT, sorted, Workspace } from '../support/workspace.js';

test('moto, checking signatures and the documented rights, gets a backlog into new streams', async () => {
  const workspace = new Workspace();
  const endpoint = await startMoto(workspace);
  /** moto finds the service in the header, and checks nothing more until it is told to. */
  const ask = async (service, headers, body) => {
    const authorization = `AWS4-HMAC-SHA256 Credential=admin/20260101/eu-central-1/${service}/aws4_request`;
    return (await fetch(endpoint, { method: 'POST', headers: { authorization, ...headers }, body })).text();
  };
  const iam = (Action, more?) => ask('iam', {}, new URLSearchParams({ Action, UserName: 'agent', ...more }));
  const checkFrom = (count) => fetch(`${endpoint}/moto-api/reset-auth`, { method: 'POST', body: count });

  const policy = JSON.parse(/```json\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/cloud.md'), 'utf8'))[1]);
  // moto judges these actions without their resource.
  policy.Statement = [{ ...policy.Statement.find(({ Sid }) => Sid === 'CloudWatch'), Resource: '*' }];
  await iam('CreateUser');
  await iam('PutUserPolicy', { PolicyName: 'least', PolicyDocument: JSON.stringify(policy) });
  const key = await iam('CreateAccessKey');
  const [access_key_id, secret_access_key] = ['AccessKeyId', 'SecretAccessKey'].map(
    (name) => new RegExp(`<${name}>(.*?)<`).exec(key)[1],
  );
  await checkFrom('0');

  const out = {
    type: 'cloudwatch',
    region: 'eu-central-1',
    group: '/audit/app',
    stream: 'org/{org}',
    endpoint,
    access_key_id,
    secret_access_key,
  };
  await expect(probe({ ...out, secret_access_key: 'wrong' })).rejects.toThrow('credentials were refused');
  workspace.configure({ sinks: { out } });
  const ages = [0, 30, 3, -1, 10, 0.5];
  const line = (n) =>
    lines(n, n + 1, {
      org: n % 5 ? 'acme' : 'a:*',
      text: '日本 "😀"',
      time: new Date(Date.now() - ages[n % 6] * DAY),
    });
  workspace.append(range(0, 600).map(line).join(''));
  expect(await workspace.cli(['check', '--connect'])).toMatchObject({ code: 0 });
  expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 600, retried: 0, dead_letters: 0 });
  expect(await probe(out)).toMatchObject({ found: 'may write to the log group' });

  await checkFrom('inf');
  const headers = {
    'content-type': 'application/x-amz-json-1.1',
    'x-amz-target': 'Logs_20140328.FilterLogEvents',
  };
  const { events } = JSON.parse(await ask('logs', headers, JSON.stringify({ logGroupName: out.group })));
  const documents = events.map(({ message }) => JSON.parse(message));
  expect(sorted(documents.map(({ n }) => n))).toEqual(range(0, 600));
  events.forEach(({ timestamp, logStreamName }, at) => {
    const { n, text, '@timestamp': own } = documents[at];
    expect([text, timestamp === Date.parse(own)]).toEqual(['日本 "😀"', ![30, -1].includes(ages[n % 6])]);
    expect(logStreamName).toMatch(n % 5 ? /^org\/acme$/ : /^org\/a--[\da-f]{16}$/);
  });
});

test('botocore signs the requests of all three sinks as the agent does', async () => {
  const [logs, store, domain, collection] = [
    await logsServer(),
    await httpServer(),
    await bulkServer(),
    await bulkServer(),
  ];
  const keys = { ...AWS_KEYS, session_token: 'to/ken+=' };
  const search = ({ url }, service) => ({
    type: 'opensearch',
    url: `${url}/be low`,
    index: 'audit+%Y',
    pipeline: 'a b*',
    compression: 'gzip',
    aws: { region: 'eu-west-1', service, ...keys },
  });
  const workspace = new Workspace({
    sinks: {
      logs: { ...logs.settings, ...keys, compression: 'gzip' },
      store: {
        type: 's3',
        endpoint: store.url,
        bucket: 'audit',
        prefix: './a b//é+(1)/',
        ...keys,
        object_lock: { mode: 'compliance', retention: '1y' },
      },
      domain: search(domain, 'es'),
      collection: search(collection, 'aoss'),
    },
  });
  workspace.append(lines(0, 2, { text: '日本' }));
  await workspace.once();
  const requests = [logs, store, domain, collection].flatMap(
    (server) => (expect(server.requests).not.toEqual([]), server.requests),
  );
  const input = JSON.stringify(
    requests.map(({ method, url, headers, raw }) => ({ method, url, headers, body: raw.toString('base64') })),
  );
  const python = join(dirname(motoProgram()), 'python');
  const signatures = run(python, [join(ROOT, 'test/support/resign.py'), keys.secret_access_key], { input });
  expect(requests.map(({ headers }) => headers.authorization.slice(-64))).toEqual(
    signatures.trim().split('\n'),
  );
});
