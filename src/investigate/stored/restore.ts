// Makes an event of a stored document, as this configuration saw it, so that a sink's rules can work on it.
import type { Config } from '../../config/load.js';
import { USUAL_SETTINGS } from '../../config/origins.js';
import { AuditEvent, type Origin } from '../../event/event.js';
import { isObject } from '../../event/json.js';
import type { EventRecord } from '../../event/record.js';
import { alertOf, eventOf, noticeOf, partsOf, type Stored, triggerOf } from '../../event/stored.js';
import type { Profile } from '../../event/view.js';
import type { Schema } from '../../pipeline/document.js';
import { generic } from '../../profiles/generic.js';
import { profileChooser } from '../../profiles/registry.js';
import { TimeFinder } from '../../sources/event-time.js';
import type { SourceSettings } from '../../sources/settings.js';
import type { Lineage } from './lineage.js';

export interface Restored {
  readonly stored: Stored;
  readonly event: AuditEvent;
  readonly schema: Schema;
  /** Neither the document nor its source names the profile, and no producer's was recognised in what is left. */
  readonly isProfileInDoubt: boolean;
}

interface Source {
  choose: (record: EventRecord) => Profile;
  isAuto: boolean;
  times: TimeFinder;
}

/** The same event as another profile sees it. They share the record. */
export function seenAs(event: AuditEvent, profile: Profile): AuditEvent {
  const other = new AuditEvent(event.id, event.origin, event.offset, event.time, profile, event.record);
  other.severity = event.severity;
  other.meta = event.meta;
  return other;
}

export class Restorer {
  private readonly sources: ReadonlyMap<string, Source>;
  private readonly unknownSource: Source;
  private origin: Origin = { source: '', host: '' };

  constructor(
    private readonly config: Config,
    private readonly lineage: Lineage,
  ) {
    const sourceOf = ({ profile, time }: SourceSettings): Source => ({
      choose: profileChooser(profile, config.profiles),
      isAuto: profile === USUAL_SETTINGS.profile,
      times: new TimeFinder(time),
    });
    this.sources = new Map([...config.sources].map(([name, settings]) => [name, sourceOf(settings)]));
    this.unknownSource = sourceOf(USUAL_SETTINGS);
  }

  restore(stored: Stored): Restored {
    const trigger = triggerOf(stored);
    if (trigger === undefined) return this.restoreEvent(stored);
    const inner = this.restoreEvent(trigger, stored);
    return { ...inner, stored, event: alertOf(stored, inner.event) };
  }

  /** If not, the agent gave it the time of reading. */
  hasOwnTime(event: AuditEvent): boolean {
    const { record, profile } = this.lineage.beforeEnrichment(event);
    return this.sourceOf(event.origin).times.find(record, profile) !== undefined;
  }

  private restoreEvent(stored: Stored, alert?: Stored): Restored {
    const found = partsOf(stored);
    const parts = { ...found, origin: this.shared(found.origin) };
    const schema = isObject(stored.own.record) ? 'ecs' : 'original';
    const notice = noticeOf(parts, alert);
    const named = notice?.profile ?? this.config.profiles.find(({ name }) => name === parts.module);
    const { choose, isAuto } = this.sourceOf(parts.origin);
    const isRead = named === undefined && parts.meta?.error === undefined;
    const read = (): Profile => choose(this.lineage.beforeEnrichment(eventOf(parts, generic)).record);
    const event = notice ?? eventOf(parts, named ?? (isRead ? read() : generic));
    this.lineage.restoreView(event);
    return { stored, event, schema, isProfileInDoubt: isRead && isAuto && event.profile === generic };
  }

  private sourceOf({ source }: Origin): Source {
    return this.sources.get(source) ?? this.unknownSource;
  }

  /** Neighbours share one, as they did in the agent. */
  private shared({ source, host, file }: Origin): Origin {
    const last = this.origin;
    if (source !== last.source || host !== last.host || file !== last.file)
      this.origin = { source, host, file };
    return this.origin;
  }
}
