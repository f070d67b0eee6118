/** Doubles with each failure up to the cap. The jitter keeps a fleet from returning all at once. */
export function backoff({ initial, max }: { initial: number; max: number }, failures: number): number {
  const ceiling = Math.min(max, initial * 2 ** Math.min(failures - 1, 40));
  return ceiling / 2 + (Math.random() * ceiling) / 2;
}
