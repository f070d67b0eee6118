// The software bill of materials, in CycloneDX 1.5. `npm sbom` knows neither of Node nor of what the build has joined.
import { hash } from 'node:crypto';
import { VERSION } from '../../src/support/version.js';
import type { Dependency } from './contents.js';
import { NODE_VERSION } from './runtime.js';

function componentOf({
  name,
  version,
  integrity,
  license,
}: Dependency): { 'bom-ref': string } & Record<string, unknown> {
  const purl = `pkg:npm/${name.replace('@', '%40')}@${version}`;
  const [, digest] = /^sha512-(.*)/.exec(integrity ?? '') ?? [];
  return {
    'bom-ref': purl,
    type: 'library',
    name,
    version,
    purl,
    ...(license && { licenses: [{ expression: license }] }),
    ...(digest && { hashes: [{ alg: 'SHA-512', content: Buffer.from(digest, 'base64').toString('hex') }] }),
  };
}

export function sbomOf(dependencies: readonly Dependency[], node: Buffer, time: Date): string {
  const runtime = {
    'bom-ref': 'node',
    type: 'platform',
    name: 'node',
    version: NODE_VERSION,
    purl: `pkg:generic/node@${NODE_VERSION}`,
    cpe: `cpe:2.3:a:nodejs:node.js:${NODE_VERSION}:*:*:*:*:*:*:*`,
    licenses: [{ expression: 'MIT' }],
    hashes: [{ alg: 'SHA-256', content: hash('sha256', node) }],
  };
  // One version of a package may be installed in two places.
  const components = new Map([runtime, ...dependencies.map(componentOf)].map((one) => [one['bom-ref'], one]));
  const agent = { 'bom-ref': 'auditship', type: 'application', name: 'auditship', version: VERSION };
  const bom = {
    bomFormat: 'CycloneDX',
    specVersion: '1.5',
    version: 1,
    metadata: { timestamp: time.toISOString(), component: { ...agent, licenses: [{ expression: 'MIT' }] } },
    components: [...components.values()],
    dependencies: [{ ref: agent['bom-ref'], dependsOn: [...components.keys()] }],
  };
  return `${JSON.stringify(bom, null, 2)}\n`;
}
