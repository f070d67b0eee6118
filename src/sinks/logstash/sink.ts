import { messageOf } from '../../support/errors.js';
import { withBody } from '../body.js';
import { refuseTlsPort } from '../connection.js';
import { DELIVERED, DestinationFault, type Finding, type Sink, type Verdict } from '../sink.js';
import { compressedFrame, eventWriter } from './frames.js';
import { Host, hostChooser } from './hosts.js';
import type { LogstashSettings } from './settings.js';

export function openLogstash(settings: LogstashSettings): Sink {
  const hosts = settings.url.map((url) => new Host(url, settings));
  const nextHost = hostChooser(hosts, settings.load_balance);
  const writeEvent = eventWriter(settings.metadata);
  let isClosed = false;

  const sendWindow = async (count: number, events: Buffer): Promise<Verdict | Verdict[]> => {
    const frames = settings.compression === 'zlib' ? await compressedFrame(events) : [events];
    if (isClosed) throw new DestinationFault('the sink is closed');
    const host = nextHost();
    const session = host.session();
    try {
      await session.send(count, frames, settings.ack_timeout);
      return DELIVERED;
    } catch (error) {
      session.close();
      host.noteFailure();
      const reason = `${host.name}: ${messageOf(error)}`;
      if (session.acknowledged === 0) throw new DestinationFault(reason);
      return Array<Verdict>(count).fill({ is: 'retry', reason }).fill(DELIVERED, 0, session.acknowledged);
    }
  };

  return {
    window: { batches: settings.concurrency },
    send: (records) => withBody(records, writeEvent, (events) => sendWindow(records.length, events)),
    probe: () => probeAll(hosts),
    close() {
      isClosed = true;
      for (const host of hosts) host.close();
    },
  };
}

/** Whether the host answers in the Beats protocol. */
async function probeHost(host: Host): Promise<boolean> {
  const session = host.session();
  try {
    return await session.greet();
  } catch (error) {
    if (host.peer.tls === undefined && session.connection.readyAt > 0) await refuseTlsPort(host.peer);
    throw error;
  }
}

/** A spare host that is down is a finding too, although delivery would go on without it. */
async function probeAll(hosts: readonly Host[]): Promise<Finding> {
  const results = await Promise.allSettled(hosts.map(probeHost));
  const faults = results.flatMap((result, at) =>
    result.status === 'rejected' ? [`${hosts[at]?.name}: ${messageOf(result.reason)}`] : [],
  );
  if (faults.length > 0) throw new DestinationFault(faults.join('. '));
  const found = hosts.length === 1 ? 'connected' : `connected to ${hosts.length} hosts`;
  return results.every((result) => result.status === 'fulfilled' && result.value)
    ? `${found}, and a window without events is acknowledged`
    : { found, untested: 'whether the receiver speaks the Beats protocol; many answer only to events' };
}
