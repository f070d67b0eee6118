import { existsSync } from 'node:fs';
import { join } from 'node:path';
import picomatch from 'picomatch';
import { globSync } from 'tinyglobby';

/** The `paths` and `exclude` of a source. */
export class Patterns {
  private readonly matchers: {
    pattern: string;
    base: string;
    glob: string;
    matches: (path: string) => boolean;
  }[];
  readonly isExcluded: (path: string) => boolean;

  constructor(
    readonly patterns: readonly string[],
    exclude: readonly string[] = [],
  ) {
    this.matchers = patterns.map((pattern) => {
      const parts = pattern.split('/');
      const first = parts.findIndex(
        (part, at) => /[*?[{]/.test(part) && !existsSync(parts.slice(0, at + 1).join('/')),
      );
      if (first < 0) return { pattern, base: pattern, glob: '', matches: (path) => path === pattern };
      const [base, glob] = [parts.slice(0, first).join('/') || '/', parts.slice(first).join('/')];
      const matchesGlob = picomatch(glob);
      const prefix = join(base, '/');
      return {
        pattern,
        base,
        glob,
        matches: (path) => path.startsWith(prefix) && matchesGlob(path.slice(prefix.length)),
      };
    });
    const excluded = exclude.map((glob) =>
      glob.startsWith('/') || glob.startsWith('**') ? glob : `**/${glob}`,
    );
    this.isExcluded = excluded.length === 0 ? () => false : picomatch(excluded, { dot: true });
  }

  /** The first pattern that names the path. */
  patternOf(path: string): string | undefined {
    return this.isExcluded(path) ? undefined : this.matchers.find(({ matches }) => matches(path))?.pattern;
  }

  /** A path without wildcards is given whether it exists or not. */
  find(directories: Set<string>): string[] {
    const found = this.matchers.flatMap(({ base, glob }) => {
      if (glob === '') return [base];
      directories.add(base);
      return globSync(glob, { cwd: base, absolute: true, expandDirectories: false });
    });
    return found.filter((path) => !this.isExcluded(path));
  }
}
