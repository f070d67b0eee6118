const SMALLEST = 64 * 1024;
const MOST_KEPT = 16 * 2 ** 20;

let spare: Buffer[] = [];
let expiry: NodeJS.Timeout | undefined;

/**
 * Batches borrow their memory. Left to the garbage collector, dozens of megabytes of dead buffers would
 * pile up between its runs.
 */
export function borrowBuffer(size: number): Buffer {
  if (size < SMALLEST / 2) return Buffer.allocUnsafe(size);
  const step = Math.max(SMALLEST, 2 ** Math.floor(Math.log2(size)) / 4);
  const rounded = Math.ceil(size / step) * step;
  const index = spare.findIndex((buffer) => buffer.length >= size && buffer.length <= rounded * 2);
  return (index < 0 ? undefined : spare.splice(index, 1)[0]) ?? Buffer.allocUnsafeSlow(rounded);
}

/** Nothing may read the buffer afterwards. */
export function returnBuffer(buffer: Buffer): void {
  if (buffer.length < SMALLEST) return;
  spare.push(buffer);
  while (spare.reduce((sum, kept) => sum + kept.length, 0) > MOST_KEPT) spare.shift();
  expiry ??= setTimeout(() => (spare = []), 10_000).unref();
  expiry.refresh();
}
