import type { EventRecord } from '../event/record.js';
import type { Profile } from '../event/view.js';
import { axess } from './axess.js';
import { generic, pino } from './generic.js';
import { rackGateway } from './rack-gateway.js';
import { rampartFirewall } from './rampart-firewall.js';
import { rampartIam } from './rampart-iam.js';
import { xzepr } from './xzepr.js';

/** In the order in which `profile: auto` asks them; the last takes any record. */
export const BUILTIN_PROFILES: readonly Profile[] = [
  xzepr,
  rampartIam,
  rampartFirewall,
  axess,
  rackGateway,
  pino,
  generic,
];

export function profileChooser(name: string, profiles: readonly Profile[]): (record: EventRecord) => Profile {
  const named = profiles.find((profile) => profile.name === name);
  if (named !== undefined) return () => named;
  return (record) => {
    for (const profile of profiles) if (profile.recognises(record)) return profile;
    return generic;
  };
}
