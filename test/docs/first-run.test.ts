import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { followPage } from '../support/transcript.js';
import { parseLines, ROOT, until } from '../support/workspace.js';

test('the commands of the first run print what its page shows', async () => {
  const used = (await followPage('docs/first-run.md')).flatMap(
    (line) => /^auditship (\w+)/.exec(line)?.[1] ?? [],
  );
  expect(used).toEqual(['init', 'check', 'run', 'search', 'search', 'verify']);
});

test('npm start prints what the README shows, reports on appended lines, and cleans up on Ctrl-C', async () => {
  const child = spawn(process.execPath, ['scripts/quickstart.js'], { cwd: ROOT });
  onTestFinished(() => void child.kill('SIGINT'));
  let printed = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (printed += text));
  await until(() => / >> .*\n/.test(printed));
  const [, shown] = /^```text\n(.*?)^```/ms.exec(fs.readFileSync(join(ROOT, 'README.md'), 'utf8'));
  expect(printed.slice(0, shown.length)).toBe(shown);

  const sentFile = /are in (.*)\.$/m.exec(printed)[1];
  const sent = parseLines(fs.readFileSync(sentFile, 'utf8'));
  const alerts = sent.filter(({ auditship }) => auditship.alert).length;
  expect(printed).toContain(`${sent.length - alerts} events and ${alerts} alert\n`);
  expect(printed + JSON.stringify(sent)).not.toMatch(/hunter2|not-a-real-token|healthz/);

  const [, invited, log] = /echo '(.*)' >> (.*)/.exec(printed);
  const reportOn = async (line) => {
    printed = '';
    fs.appendFileSync(log, `${line}\n`);
    await until(() => /Sent .*\n/.test(printed));
    return printed.trim().replace(/ +/g, ' ').split('\n ').slice(1);
  };
  expect(await reportOn(invited)).toEqual(['Masked api_key = [REDACTED]', 'Sent 1 event and 0 alerts']);
  expect(await reportOn('{"resource":"/health"}')).toEqual([
    'Dropped 1 event, by the rule health-checks',
    'Sent 0 events and 0 alerts',
  ]);
  expect(await reportOn('{"\\u001b[2J":{"password":"x"}}')).toContain(
    'Masked \\u001b[2J.password = [REDACTED]',
  );

  child.kill('SIGINT');
  expect(await once(child, 'close')).toEqual([0, null]);
  expect(fs.existsSync(log)).toBe(false);
});
