import { Decoder } from '../../src/decode/decoder.js';
import { loadConfig } from '../../src/config/load.js';
import { stringify } from '../../src/event/json.js';
import { DryRun } from '../../src/pipeline/dry-run.js';
import { Workspace } from './workspace.js';

/** The real rules without the disk: gives a function from input lines to what the sink `out` would get. */
export function rules(config, workspace = new Workspace()) {
  workspace.configure(config);
  const run = new DryRun(loadConfig(workspace.configFile));
  let streams = 0;
  const fates = (...input) => {
    const found = [];
    const stream = { id: `s${streams++}` };
    const decoder = new Decoder(run.settings, (entry) => found.push(run.feed(stream, entry)));
    decoder.push(
      Buffer.from(
        input.map((item) => `${typeof item === 'string' ? item : JSON.stringify(item)}\n`).join(''),
      ),
    );
    decoder.flush('end');
    return found;
  };
  const texts = (input, sink = 'out') =>
    fates(...input).flatMap(
      ({ bySink }) => bySink.get(sink)?.map(({ document }) => stringify(document)) ?? [],
    );
  return {
    fates,
    texts,
    all: (input, sink?) => texts(input, sink).map((text) => JSON.parse(text)),
    one: (event, sink?) => JSON.parse(texts([event], sink)[0] ?? 'null'),
  };
}
