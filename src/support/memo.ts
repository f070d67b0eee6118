const LONGEST_KEY = 512;

/** Remembers the results for short texts, and starts afresh when it holds `limit` of them. */
export function memoize<T>(limit: number, compute: (key: string) => T): (key: string) => T {
  const results = new Map<string, T>();
  return (key) => {
    const known = results.get(key);
    if (known !== undefined) return known;
    if (key.length > LONGEST_KEY) return compute(key);
    // A copy, because a slice of a long text would keep all of that text alive.
    const ownKey = structuredClone(key);
    const result = compute(ownKey);
    if (results.size >= limit) results.clear();
    results.set(ownKey, result);
    return result;
  };
}
