import type { Template } from '../../event/template.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { steadyNow, wallNow } from '../../support/clock.js';
import { HOUR } from '../../support/units.js';
import { nameSafe, namer } from '../names.js';

/** No log value can get this name, since `streamSafe` never gives one that starts with a dash. */
const OVERFLOW = '--overflow';

/** As in other names, except that a host name keeps its dots and capitals. */
export function streamSafe(value: string | undefined): string {
  const isPlain = value !== undefined && /^[a-z\d][\w.-]{0,63}$/i.test(value) && !value.includes('--');
  return isPlain && value !== 'unknown' ? value : nameSafe(value);
}

/** Names each record's stream. Log content chooses values and times, so it must not choose how many streams there are. */
export class StreamNames {
  private readonly wantedBy: (record: SpoolRecord) => string;
  /** When each was last used, the longest ago first. */
  private readonly usedAt = new Map<string, number>();

  constructor(
    private readonly template: Template,
    private readonly most: number,
    private readonly onOverflow: () => void,
  ) {
    this.wantedBy = namer(template, streamSafe);
  }

  of(record: SpoolRecord): string {
    const [name, now] = [this.wantedBy(record), steadyNow()];
    if (!this.usedAt.delete(name) && this.usedAt.size >= this.most) {
      const [[idlest, usedAt] = ['', now]] = this.usedAt;
      if (now - usedAt < HOUR) {
        this.onOverflow();
        return this.template.render(wallNow(), () => OVERFLOW);
      }
      this.usedAt.delete(idlest);
    }
    this.usedAt.set(name, now);
    return name;
  }
}
