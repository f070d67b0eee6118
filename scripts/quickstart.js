// Runs the agent on conf/quickstart.yaml, in a temporary folder so that the checkout stays as it is.
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'auditship-demo-'));
const log = join(folder, 'sample-audit.jsonl');
copyFileSync(inProject('conf/sample-audit.jsonl'), log);
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

console.error(`
Following ${log} with the rules in conf/quickstart.yaml.
Events go to this terminal and to ${join(folder, 'out/audit.jsonl')}.
Append a line from another terminal and watch it arrive, without its password:

  echo '{"action":"login","outcome":"failure","password":"hunter2"}' >> ${log}

Ctrl-C stops the agent and removes the folder.
`);

process.env.AUDITSHIP_DEMO = folder;
process.argv.splice(2, Infinity, 'run', '-c', inProject('conf/quickstart.yaml'));
await import('../dist/cli/main.js');
