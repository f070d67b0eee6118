// What a thread of `Skimmers` runs.
import { parentPort } from 'node:worker_threads';
import { skimFile, type SkimOrder } from './skim.js';

parentPort?.on('message', (order: SkimOrder) => {
  void skimFile(order)
    // The verifier meets the same trouble when it reads the file itself, and reports it.
    .catch(() => undefined)
    .then((skim) => parentPort?.postMessage(skim));
});
