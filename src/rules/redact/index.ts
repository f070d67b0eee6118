import type { AuditEvent } from '../../event/event.js';
import { EventRecord } from '../../event/record.js';
import type { Profile } from '../../event/view.js';
import type { Flow } from '../enrich/action.js';
import type { EnrichRule } from '../enrich/index.js';
import { beneath, ownPlaces, placedView } from '../places.js';
import { labelOf, type StageContext } from '../stage.js';
import { compileRule } from './apply.js';
import { redactDerived, type TracedRule } from './derived.js';
import { MASK } from './methods.js';
import { originsOf } from './origins.js';
import { namesOf } from './plan.js';
import type { RedactRule } from './rule.js';

/** A rule that also reaches the places that enrichment took its values from. */
function traced(rule: RedactRule, profiles: readonly Profile[], flows: readonly Flow[]): TracedRule {
  const named = rule.fields ?? [];
  const inView = flows.length > 0 ? named.filter(({ root }) => root === 'ecs') : [];
  const places =
    inView.length > 0
      ? beneath(
          inView,
          profiles.map(({ fields }) => fields),
          ownPlaces,
        )
      : [];
  const { standing, former } = originsOf([...named, ...places], namesOf(rule), flows, rule.echoes);
  const onlyFields = { ...rule, builtin: undefined, keys: undefined, patterns: undefined };
  return {
    apply: compileRule(
      { ...rule, fields: [...named, ...standing] },
      profiles,
      former.flatMap(({ fields }) => fields),
    ),
    beforeRenames: former.map(({ rename, fields }) => ({
      rename,
      apply: compileRule({ ...onlyFields, fields }, profiles),
    })),
  };
}

/** `later` are the sinks' own rules, which will meet the event as these leave it. */
export function compileRedact(
  rules: readonly RedactRule[],
  context: StageContext,
  profiles: readonly Profile[],
  enrich: readonly EnrichRule[] = [],
  later: readonly RedactRule[] = [],
): (event: AuditEvent) => void {
  const flows = enrich.flatMap(({ action }) => action.flows ?? []);
  const steps = rules.map((rule, index) => {
    const label = labelOf('redact', rule, index, context);
    return {
      when: rule.when,
      label,
      ...traced(rule, profiles, flows),
      taken: context.counters.of('redactions', { rule: label }),
    };
  });
  const keepsPlaces =
    rules.length > 0 &&
    [...rules.slice(1), ...later].some(({ fields }) => fields?.some(({ root }) => root === 'ecs'));
  const isConditional = steps.some(({ when }) => when);
  const failures = context.counters.of('redaction_failures');

  const dueFor = (event: AuditEvent): typeof steps => steps.filter(({ when }) => when?.test(event) ?? true);
  const redact = (event: AuditEvent): void => {
    // Conditions are judged first, so that one rule cannot hide what the next one asks about.
    const isJudged = isConditional && event.meta?.error === undefined;
    const due = isJudged ? dueFor(event) : steps;
    if (keepsPlaces) {
      event.placesBeforeRedaction ??= placedView(event);
      for (const { before } of event.derivations ?? []) before.placesBeforeRedaction ??= placedView(before);
    }
    for (const { label, apply, taken } of due) {
      const count = apply(event);
      taken.value += count;
      if (count > 0) context.trace?.(label, 'redacted', event);
    }
    if (event.derivations === undefined || due.length === 0) return;
    const { version } = event.record;
    redactDerived(event, event.derivations, due);
    if (event.record.version !== version)
      context.trace?.('redact', 'redacted what enrichment derived', event);
  };

  return (event) => {
    try {
      redact(event);
    } catch {
      if (failures.value++ === 0)
        context.log.error({ id: event.id }, "a redact rule failed; the event's content is withheld");
      withhold(event, 'a redact rule failed, so the content is withheld');
    }
  };
}

export function withhold(event: AuditEvent, reason: string): void {
  event.replaceRecord(EventRecord.of({ message: MASK }));
  event.setMeta('error', { reason });
}
