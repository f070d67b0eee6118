import type { Draft } from '../draft.js';
import { accessorOf, type Plugin } from '../fluent/plugin.js';
import { fixedTag, type Tagged } from '../fluent/tags.js';
import { type Parser, timeOf } from '../fluent/tail.js';
import type { Name } from '../names.js';

export function typeOf(plugin: Plugin): string {
  plugin.takeAll(/^(?:@id|@?log_level)$/);
  return plugin.text('@type') ?? plugin.text('type') ?? '';
}

/** A `<parse>` section, or the `format` that older files have in its place. */
export function parserOf(plugin: Plugin, draft: Draft): Parser {
  const [section = plugin] = plugin.children('parse');
  const type = section === plugin ? (plugin.text('format') ?? 'none') : typeOf(section);
  if (type === 'json') return { kind: type, name: type, time: timeOf(section, 'timezone', draft) };
  if (type === 'none' && !section.has('message_key')) return { kind: type, name: type };
  section.takeAll(section === plugin ? /^(?:format|time_|multiline|types)/ : /./);
  return { kind: type === 'cri' ? 'wrapper' : 'text', name: type.startsWith('/') ? 'regexp' : type };
}

function tagPart(expression: string, tagged: Tagged): string | undefined {
  const tag = fixedTag(tagged);
  const [, kind, index] = /^(tag|tag_parts|tag_prefix|tag_suffix)(?:\[(-?\d+)\])?$/.exec(expression) ?? [];
  if (tag === undefined || kind === undefined) return undefined;
  if (index === undefined) return kind === 'tag' ? tag : undefined;
  const parts = tag.split('.');
  const at = Number(index) < 0 ? parts.length + Number(index) : Number(index);
  if (parts[at] === undefined) return undefined;
  return parts.slice(kind === 'tag_prefix' ? 0 : at, kind === 'tag_suffix' ? undefined : at + 1).join('.');
}

export function recordField(expression: string): Name | undefined {
  const [, keys, dug] = /^record(?:(\[.*\])|\.dig\((.*)\))$/.exec(expression) ?? [];
  if (keys === undefined && dug === undefined) return undefined;
  const brackets = keys ?? `[${dug?.split(',').join('][')}]`;
  return /^(?:\[\s*(["'])[^"']*\1\s*\])+$/.test(brackets) ? accessorOf(`$${brackets}`) : undefined;
}

/** A value as our template. Nothing if it holds Ruby, or a field that the agent does not have. */
export function templateOf(
  value: string,
  tagged: Tagged,
  fieldOf: (expression: string) => Name | undefined,
): string | undefined {
  const fill = (expression: string): string | undefined => {
    if (expression === 'hostname' || expression === 'Socket.gethostname') return '{auditship.host}';
    if (/^tag(?:$|\[|_(?:parts|prefix|suffix))/.test(expression)) return tagPart(expression, tagged);
    const name = fieldOf(expression);
    return name && tagged.stream.names.templateOf(name);
  };
  const parts = [...value.matchAll(/(?:#|\$\$)\{([^}]*)\}|\$\{[^}]*\}|([{}])|[^]/g)].map(
    ([token, expression, brace]) =>
      expression === undefined ? token + (brace ?? '') : fill(expression.trim()),
  );
  return parts.includes(undefined) ? undefined : parts.join('');
}
