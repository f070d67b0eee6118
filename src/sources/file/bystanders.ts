import { hash } from 'node:crypto';
import type { Facts } from './facts.js';

const MOST_KEPT = 2000;

/** The signature stays the same when a file is renamed, and changes when another file gets its inode. */
function signatureOf({ inode, bornNs, size, modifiedNs }: Facts): string {
  return hash('sha256', `${inode}:${bornNs || `${size}:${modifiedNs}`}`, 'base64url').slice(0, 8);
}

/**
 * The files that lay beside the named ones when those were first watched. They are history or someone else's, and
 * knowing them one by one means that no file is passed over for the time that it bears.
 */
export class Bystanders {
  private readonly signatures: Set<string>;

  constructor(saved: readonly string[] = []) {
    this.signatures = new Set(saved);
  }

  get saved(): string[] {
    return [...this.signatures];
  }

  has(file: Facts): boolean {
    return this.signatures.size > 0 && this.signatures.has(signatureOf(file));
  }

  add(file: Facts): void {
    this.signatures.add(signatureOf(file));
    const [oldest = ''] = this.signatures;
    if (this.signatures.size > MOST_KEPT) this.signatures.delete(oldest);
  }
}
