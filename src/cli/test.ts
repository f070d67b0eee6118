import { loadConfig } from '../config/load.js';
import { runRuleTest } from '../pipeline/rule-tests.js';
import { InputError } from '../support/errors.js';
import { paint, print, printJson } from '../support/terminal.js';
import { printable } from '../support/text.js';
import type { CommonOptions } from './options.js';

export function test({ config: path, json }: CommonOptions): number {
  const config = loadConfig(path, { purpose: 'rules', allowMissingKeys: true });
  if (config.tests.length === 0) throw new InputError(`${config.files[0]} has no tests`);
  const results = config.tests.map((one) => {
    const { file, line } = config.locate(one);
    const differences = runRuleTest(config, one);
    return { name: one.name, file, line, ok: differences.length === 0, differences };
  });
  const failed = results.filter(({ ok }) => !ok).length;
  if (json) printJson({ passed: results.length - failed, failed, tests: results });
  else {
    for (const { name, file, line, ok, differences } of results) {
      print(
        ok
          ? `${paint('green', 'ok  ')} ${printable(name)}`
          : `${paint('red', 'FAIL')} ${printable(`${name} (${file}:${line})`)}`,
      );
      for (const { what, expected, found } of differences) {
        print(
          [`     ${what}`, `       expected: ${expected}`, `       found:    ${found}`]
            .map(printable)
            .join('\n'),
        );
      }
    }
    print(`\n${results.length - failed} passed, ${failed} failed`);
  }
  return failed === 0 ? 0 : 1;
}
