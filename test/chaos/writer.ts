import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';

/** Numbers its lines, often stops in the middle of one, and rotates as logrotate does. */
export class Writer {
  written = 0;
  rotations = 0;
  #rest = '';
  #suffixes = [];

  constructor(private readonly file) {}

  write(count, stopsMidLine) {
    let text = this.#rest;
    for (const end = this.written + count; this.written < end;)
      text += `{"n":${this.written++},"action":"login","pad":"${'x'.repeat(100)}"}\n`;
    const cut = stopsMidLine && count > 0 ? text.length - 50 : text.length;
    fs.appendFileSync(this.file, text.slice(0, cut));
    this.#rest = text.slice(cut);
  }

  rotate(byCopy, compresses) {
    const { file } = this;
    this.write(0, false);
    for (let at = this.#suffixes.length; at > 0; at--)
      fs.renameSync(`${file}.${at}${this.#suffixes[at - 1]}`, `${file}.${at + 1}${this.#suffixes[at - 1]}`);
    this.#suffixes.unshift('');
    if (byCopy) {
      fs.copyFileSync(file, `${file}.1`);
      fs.truncateSync(file);
    } else fs.renameSync(file, `${file}.1`);
    const oldest = this.#suffixes.lastIndexOf('');
    if (compresses) {
      fs.writeFileSync(`${file}.${oldest + 1}.gz`, gzipSync(fs.readFileSync(`${file}.${oldest + 1}`)));
      fs.rmSync(`${file}.${oldest + 1}`);
      this.#suffixes[oldest] = '.gz';
    }
    this.rotations++;
  }
}
