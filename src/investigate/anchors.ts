import { type Anchor, anchor, ANCHOR_VERSION } from '../chain/anchor.js';
import { recordPath } from '../event/path.js';
import { InputError } from '../support/errors.js';
import { decodeFile, expandPaths, isLogFile, READING } from './inputs.js';

/** Where an anchor stands: in a document, in an archive's line, and in what Elasticsearch and Splunk export. */
const PLACES = ['', 'event.', '_source.', 'hits.hits._source.'].map((wrapper) =>
  recordPath(`${wrapper}auditship.anchor`),
);

const OWN_FIELDS = recordPath('auditship');

export async function readAnchors(path: string): Promise<Anchor[]> {
  const anchors: Anchor[] = [];
  for (const file of expandPaths([path], isLogFile)) {
    await decodeFile(file, READING, ({ record }) => {
      // A delivered document keeps the producer's fields beside the agent's, and those must not pose as a wrapper.
      const places = record.get(OWN_FIELDS) === undefined ? PLACES : PLACES.slice(0, 1);
      for (const found of places.flatMap((place) => record.get(place) ?? [])) {
        const parsed = anchor.safeParse(found).data;
        if (parsed && parsed.version > ANCHOR_VERSION)
          throw new InputError(`${file} holds anchors of a newer version; upgrade auditship`);
        if (parsed) anchors.push(parsed);
      }
    });
  }
  return anchors;
}
