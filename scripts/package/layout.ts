// Lays out `home`, which is the tarball and /opt/auditship, and `system`, which the .deb and the .rpm add to it.
import * as fs from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import { program } from '../../src/cli/commands.js';
import { ROOT } from '../../test/support/project.js';
import { licencesOf } from '../licences.js';
import { bashCompletion, zshCompletion } from './completion.js';
import { dependencies } from './contents.js';
import { manualPage } from './manual-page.js';
import { type Architecture, NODE_VERSION, unpackNode } from './runtime.js';
import { sbomOf } from './sbom.js';

const HOME = '/opt/auditship';
/** What only compilers, debuggers and readers of a package need. */
const NOT_FOR_RUNNING = /\.(?:[cm]?ts|map|md|tsbuildinfo)$/;

const read = (path: string): string => fs.readFileSync(join(ROOT, path), 'utf8');

function write(path: string, content: string | Buffer, mode = 0o644): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content, { mode });
}

/** Only files, and with plain modes, whatever the checkout's are. */
function copy(path: string, home: string, isWanted: (path: string) => boolean = () => true): void {
  const isFolder = fs.statSync(join(ROOT, path)).isDirectory();
  const names = isFolder ? fs.readdirSync(join(ROOT, path), { recursive: true, encoding: 'utf8' }) : [''];
  for (const file of names.map((name) => join(path, name))) {
    if (fs.statSync(join(ROOT, file)).isFile() && isWanted(relative(path, file)))
      write(join(home, file), fs.readFileSync(join(ROOT, file)));
  }
}

export function layOut(folder: string, architecture: Architecture, time: Date): void {
  const [home, system] = [join(folder, 'home'), join(folder, 'system')];
  const { files } = JSON.parse(read('package.json')) as { files: string[] };
  for (const path of [...files, 'package.json', 'README.md', 'LICENSE'])
    copy(path, home, (name) => !name.endsWith('.d.ts'));
  const shipped = dependencies();
  const isNeeded = (name: string): boolean =>
    !name.includes('node_modules/') && (!NOT_FOR_RUNNING.test(name) || /^licen[cs]e/i.test(basename(name)));
  for (const { folder: path, isInstalled } of shipped) if (isInstalled) copy(path, home, isNeeded);

  const nodeLicence = unpackNode(architecture, join(home, 'lib'));
  const licences = licencesOf(shipped.map(({ folder: path }) => join(ROOT, path)));
  write(
    join(home, 'LICENSES.txt'),
    `auditship\n\n${read('LICENSE')}\n\nNode ${NODE_VERSION}\n\n${nodeLicence}\n\n${licences}`,
  );
  write(join(home, 'sbom.cdx.json'), sbomOf(shipped, fs.readFileSync(join(home, 'lib/node')), time));
  write(join(home, 'bin/auditship'), read('packaging/auditship.sh'), 0o755);
  const page = manualPage(program, time);
  write(join(home, 'share/auditship.1'), page);
  write(join(home, 'share/auditship.bash'), bashCompletion(program));
  write(join(home, 'share/_auditship'), zshCompletion(program));

  write(join(system, 'auditship.1.gz'), gzipSync(page));
  // By its bare name, an earlier install from npm in /usr/local/bin would come first.
  const unit = read('systemd/auditship.service').replace(/^(Exec\w+=-?)auditship/gm, '$1/usr/bin/auditship');
  write(join(system, 'auditship.service'), unit);
  write(join(system, 'auditship.yaml'), read('conf/auditship.yaml').replace('$schema=..', `$schema=${HOME}`));
  for (const name of ['after-install.sh', 'before-remove.sh', 'after-remove.sh'])
    write(join(system, name), read(`packaging/${name}`), 0o755);
}
