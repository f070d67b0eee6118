// Types a manual page's `console` blocks into a shell, and holds the output against the page.
//
// - A `yaml` block whose first line is `# NAME.yaml` is saved under that name.
// - `cat FILE` of a file that is not there yet makes it, with the content shown.
// - A command must succeed, unless the next one is `echo $?`.
//
// UPDATE_TRANSCRIPTS=1 writes the real output into the page instead.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { COMMAND, ROOT, Workspace } from './workspace.js';

const IS_UPDATING = process.env.UPDATE_TRANSCRIPTS === '1';
const DAY_SHOWN = '2026-05-21';
/** A command with its `> ` continuation lines, and then its output. */
const STEP = /^\$ (.*\n(?:>(?: .*)?\n)*)((?:(?!\$ ).*\n)*)/gm;
/** These only look, so they can be repeated until an agent in the background has caught up. */
const LOOKS = /^auditship (?:search|status|dead-letters list)\b/;

const today = () => new Date().toISOString().slice(0, 10);

/** Leaves out what differs from run to run: ids, hashes, the present time, ages and the width of columns. */
const comparable = (text) =>
  text
    .replace(/\b[\da-f]{12,}\b/g, 'HEX')
    .replace(new RegExp(`${DAY_SHOWN}[T ][\\d:.]+`, 'g'), 'NOW')
    .replace(/\b\d+(?:\.\d+)? ?(?:ms|s|min)\b/g, 'AGE')
    .replace(/ +/g, ' ');

/** One shell for a whole page, with the built command on its path. */
function openShell(workspace, env) {
  const [bin, folder] = ['bin', 'demo'].map((name) => workspace.path(name));
  for (const path of [bin, folder]) fs.mkdirSync(path);
  fs.symlinkSync(COMMAND, join(bin, 'auditship'));
  const shell = spawn('sh', {
    cwd: folder,
    detached: true,
    env: { ...env, PATH: [bin, dirname(process.execPath), process.env.PATH].join(':') },
  });
  onTestFinished(() => void process.kill(-shell.pid, 'SIGKILL'));
  let printed = '';
  shell.stdout.setEncoding('utf8').on('data', (text) => (printed += text));
  const firstDay = today();

  /** As on the manual's imagined host. */
  const asShown = (text) =>
    text
      .replaceAll(folder, '/srv/demo')
      .replaceAll(resolve(ROOT), '/usr/lib/node_modules/auditship')
      .replaceAll(`"${hostname()}"`, '"web-1"')
      .replaceAll(` on ${hostname()}`, ' on web-1')
      .replace(new RegExp(`${firstDay}|${today()}`.replaceAll('-', '[-.]'), 'g'), (day) =>
        DAY_SHOWN.replaceAll('-', day[4]),
      );

  async function type(command) {
    printed = '';
    // The status is handed on, for an `echo $?` that follows.
    shell.stdin.write(`{ ${command}} </dev/null 2>&1; s=$?; printf '\\001%s\\001' $s; (exit $s)\n`);
    while (printed.split('\x01').length < 3) await once(shell.stdout, 'data');
    const [output, status] = printed.split('\x01');
    return { output: asShown(output), status: Number(status) };
  }
  return { type, path: (name) => join(folder, name) };
}

/** Gives the commands that it ran. */
export async function followPage(page, env = {}) {
  const shell = openShell(new Workspace(), env);
  const save = (name, content) => {
    fs.mkdirSync(dirname(shell.path(name)), { recursive: true });
    fs.writeFileSync(shell.path(name), content);
  };
  const commands = [];

  async function outputOf(command, shown, mayFail) {
    const [, file] = /^cat (\S+)$/.exec(command.trim()) ?? [];
    if (file && !fs.existsSync(shell.path(file))) save(file, shown);
    const mustWait = LOOKS.test(command) && commands.some((earlier) => earlier.endsWith('&'));
    commands.push(command.trim());
    // There is nothing to wait for while the page does not yet say what is right.
    if (mustWait && IS_UPDATING) await sleep(15_000);
    let result;
    const attempt = async () => comparable((result = await shell.type(command)).output);
    if (IS_UPDATING) await attempt();
    else if (mustWait) await expect.poll(attempt, { message: command }).toBe(comparable(shown));
    else expect(await attempt(), command).toBe(comparable(shown));
    if (!mayFail) expect(result.status, `${command}${result.output}`).toBe(0);
    return comparable(result.output) === comparable(shown) ? shown : result.output;
  }

  const parts = fs.readFileSync(join(ROOT, page), 'utf8').split(/^(```\w+\n.*?^```)$/ms);
  for (const [at, part] of parts.entries()) {
    const [, name, content] = /^```yaml\n# (\S+\.ya?ml)\n(.*)```$/s.exec(part) ?? [];
    if (name) save(name, content);
    if (!part.startsWith('```console\n')) continue;
    const steps = [...part.matchAll(STEP)];
    let transcript = '';
    for (const [index, [, typed, shown]] of steps.entries()) {
      const mayFail = steps[index + 1]?.[1] === 'echo $?\n';
      transcript += `$ ${typed}${await outputOf(typed.replace(/\n> ?/g, '\n'), shown, mayFail)}`;
    }
    parts[at] = `\`\`\`console\n${transcript}\`\`\``;
  }
  if (IS_UPDATING) fs.writeFileSync(join(ROOT, page), parts.join(''));
  return commands;
}
