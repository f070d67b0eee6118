/** Beyond this length, `indexOf` can take time in proportion to the text times the part. */
const LONGEST_FOR_INDEX_OF = 64;

/** Where a part that is not empty stands in a text, without overlaps, in time that is linear in the text. */
export function occurrences(text: string, part: string): number[] {
  const head = part.slice(0, LONGEST_FOR_INDEX_OF);
  let at = part.length > text.length ? -1 : text.indexOf(head);
  if (at >= 0 && head !== part) return knuthMorrisPratt(text, part, at);
  const found: number[] = [];
  for (; at >= 0; at = text.indexOf(part, at + part.length)) found.push(at);
  return found;
}

function knuthMorrisPratt(text: string, part: string, from: number): number[] {
  // For each start of the part, the length of its longest proper start that is also its end.
  const borders = new Int32Array(part.length + 1);
  const extend = (matched: number, code: number): number => {
    let length = matched;
    while (length > 0 && part.charCodeAt(length) !== code) length = borders[length] ?? 0;
    return part.charCodeAt(length) === code ? length + 1 : 0;
  };
  for (let at = 1; at < part.length; at++) borders[at + 1] = extend(borders[at] ?? 0, part.charCodeAt(at));

  const found: number[] = [];
  for (let at = from, matched = 0; at < text.length; at++) {
    matched = extend(matched, text.charCodeAt(at));
    if (matched < part.length) continue;
    found.push(at + 1 - matched);
    matched = 0;
  }
  return found;
}
