import { createRequire } from 'node:module';

/** Loads a package, without waiting, at the moment that a configuration turns out to need it. */
export const loadPackage: (name: string) => unknown = createRequire(import.meta.url);
