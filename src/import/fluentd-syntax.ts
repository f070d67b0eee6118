import type { JsonObject } from '../event/json.js';
import { InputError } from '../support/errors.js';

export interface Section {
  name: string;
  argument: string;
  line: number;
  parameters: JsonObject;
  sections: Section[];
}

/** Ruby gives nothing for an unset variable, hence the empty default. */
function withOurVariables(value: string): string {
  return value.replace(/[#$]\{ENV\[["'](\w+)["']\](?:\s*\|\|\s*["']?([^"'}]*)["']?)?\s*\}/g, '${$1:-$2}');
}

function valueOf(written: string): string {
  const [, quote, inner = ''] = /^(["'])(.*)\1\s*(?:#.*)?$/.exec(written) ?? [];
  if (quote === undefined) return withOurVariables(written.replace(/\s+#(?!\{).*$/, ''));
  return quote === '"' ? withOurVariables(inner.replace(/\\(["\\])/g, '$1')) : inner;
}

/** Fluentd's `<section>` and `key value` lines. Indentation means nothing. */
export function parseFluentd(text: string, file: string): Section {
  const root: Section = { name: '', argument: '', line: 0, parameters: {}, sections: [] };
  const open = [root];
  text.split('\n').forEach((written, index) => {
    const line = written.trim();
    const current = open.at(-1) ?? root;
    if (line === '' || line.startsWith('#')) return;
    const [, closes, name, argument = ''] = /^<(\/?)(\w+)\s*([^>]*)>/.exec(line) ?? [];
    if (name === undefined) {
      const [, key = '', value = ''] = /^(\S+)\s*(.*)$/.exec(line) ?? [];
      current.parameters = { ...current.parameters, [key]: valueOf(value) };
    } else if (closes === '') {
      const section = { name, argument: argument.trim(), line: index + 1, parameters: {}, sections: [] };
      current.sections.push(section);
      open.push(section);
    } else if (open.pop()?.name !== name)
      throw new InputError(`${file}:${index + 1}: </${name}> closes nothing`);
  });
  const unclosed = open[1];
  if (unclosed) throw new InputError(`${file}:${unclosed.line}: <${unclosed.name}> is never closed`);
  return root;
}

/** `*` is one part of a tag, `**` any number of parts, `{a,b}` a choice, and a space separates patterns. */
export function matchesTag(patterns: string, tag: string): boolean {
  const translate = (token: string): string =>
    ({ '.**': '(?:\\..*)?', '**.': '(?:.*\\.)?', '**': '.*', '*': '[^.]*', '{': '(?:', '}': ')', ',': '|' })[
      token
    ] ?? `\\${token}`;
  return (patterns || '**')
    .split(/\s+/)
    .some((pattern) => new RegExp(`^${pattern.replace(/\.\*\*|\*\*\.?|[^\w]/g, translate)}$`).test(tag));
}
