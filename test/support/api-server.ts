// Writes an audit log as the Kubernetes API server does. The values are invented.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';

const NOON = Date.parse('2026-05-20T12:00:00Z');
const micros = (ms) => new Date(ms).toISOString().replace('Z', '417Z');

/** The records of one request, one for each stage. `objectRef` is absent for a path such as /readyz. */
export function apiRequest(username, verb, requestURI, { code = 200, objectRef, ...bodies } = {}) {
  const received = {
    kind: 'Event',
    apiVersion: 'audit.k8s.io/v1',
    level: Object.keys(bodies).length > 0 ? 'RequestResponse' : 'Metadata',
    auditID: randomUUID(),
    stage: 'RequestReceived',
    requestURI,
    verb,
    user: {
      username,
      groups: [username === 'system:anonymous' ? 'system:unauthenticated' : 'system:authenticated'],
    },
    sourceIPs: ['2001:db8::7'],
    userAgent: 'kubectl/v1.33.1 (linux/amd64) kubernetes/8adc0f0',
    objectRef: objectRef && { ...objectRef, apiVersion: 'v1' },
    requestReceivedTimestamp: micros(NOON),
    stageTimestamp: micros(NOON),
  };
  const answered = {
    ...received,
    responseStatus: { metadata: {}, ...(code >= 400 && { status: 'Failure', reason: 'Forbidden' }), code },
    ...bodies,
    stageTimestamp: micros(NOON + 12),
    annotations: {
      'authorization.k8s.io/decision': code === 403 ? 'forbid' : 'allow',
      'authorization.k8s.io/reason': '',
    },
  };
  const isLongRunning = verb === 'watch' || code === 101;
  const stages = [...(isLongRunning ? ['ResponseStarted'] : []), 'ResponseComplete'];
  return [received, ...stages.map((stage) => ({ ...answered, stage }))];
}

/** As with --audit-log-maxsize, --audit-log-maxbackup and --audit-log-compress. */
export class ApiServerLog {
  rotations = 0;
  #backups = [];

  constructor(
    private readonly folder,
    private readonly limits,
  ) {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    fs.writeFileSync(this.#live, '', { mode: 0o600 });
  }

  get #live() {
    return join(this.folder, 'audit.log');
  }

  write(records) {
    for (const record of records) {
      const line = `${JSON.stringify(record)}\n`;
      if (fs.statSync(this.#live).size + line.length > this.limits.maxBytes) this.#rotate();
      fs.appendFileSync(this.#live, line, { mode: 0o600 });
    }
  }

  #rotate() {
    const time = new Date(NOON + ++this.rotations * 61_007).toISOString().slice(0, -1).replaceAll(':', '-');
    const backup = join(this.folder, `audit-${time}.log`);
    fs.renameSync(this.#live, backup);
    fs.writeFileSync(this.#live, '', { mode: 0o600 });
    if (this.limits.compress) {
      fs.writeFileSync(`${backup}.gz`, gzipSync(fs.readFileSync(backup)), { mode: 0o600 });
      fs.rmSync(backup);
    }
    this.#backups.push(this.limits.compress ? `${backup}.gz` : backup);
    if (this.#backups.length > this.limits.maxBackups) fs.rmSync(this.#backups.shift());
  }
}
