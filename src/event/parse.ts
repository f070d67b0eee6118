import { type JsonObject, type JsonValue, numberFromText, setOwn } from './json.js';
import { SIGNS, INDEX, scanValue, skipSpace } from './scan.js';

const { DELICATE_NUMBERS } = SIGNS;
const { lastScan } = INDEX;

/** Builds the value of text that the scanner has accepted, keeping every digit. The last of two equal keys wins. */
export class ExactParser {
  metDuplicateKey = false;
  private at = 0;

  constructor(private readonly text: string) {}

  value(): JsonValue {
    const opener = this.peek();
    if (opener === '{') return this.object();
    if (opener === '[') return this.array();
    if (opener === '"') return this.string();
    const start = this.at;
    while (!',]} \t\r\n'.includes(this.text.charAt(this.at))) this.at++;
    const token = this.text.slice(start, this.at);
    return 'tfn'.includes(opener) ? (JSON.parse(token) as JsonValue) : numberFromText(token);
  }

  private peek(): string {
    while (this.text.charCodeAt(this.at) <= 0x20) this.at++;
    return this.text.charAt(this.at);
  }

  private eachElement(closer: string, read: () => void): void {
    this.at++;
    while (this.peek() !== closer) {
      read();
      if (this.peek() === ',') this.at++;
    }
    this.at++;
  }

  private object(): JsonObject {
    const object: JsonObject = {};
    this.eachElement('}', () => {
      const key = this.string();
      this.peek();
      this.at++;
      if (Object.hasOwn(object, key)) this.metDuplicateKey = true;
      setOwn(object, key, this.value());
    });
    return object;
  }

  private array(): JsonValue[] {
    const array: JsonValue[] = [];
    this.eachElement(']', () => array.push(this.value()));
    return array;
  }

  private string(): string {
    const start = this.at++;
    for (let code; (code = this.text.charCodeAt(this.at++)) !== 0x22;) if (code === 0x5c) this.at++;
    // Also for strings without escapes: a slice would keep the whole line alive in any cache it enters.
    return JSON.parse(this.text.slice(start, this.at)) as string;
  }
}

/** Parses text that the scanner has accepted with these flags. */
export function parseScanned(text: string, flags: number): JsonValue {
  return (flags & DELICATE_NUMBERS) === 0 ? (JSON.parse(text) as JsonValue) : new ExactParser(text).value();
}

/** Parses JSON from outside, keeping every digit. Gives nothing if it is not JSON or is nested too deep. */
export function parseJson(text: string): JsonValue | undefined {
  return isJson(text) ? parseScanned(text, lastScan.flags) : undefined;
}

/** The object, array or quoted text that a string holds as JSON, and whether duplicate keys hide a part of it. */
export function parseEmbedded(text: string): { value: JsonValue; hidesValues: boolean } | undefined {
  const lead = text.charCodeAt(0);
  if (lead !== 0x7b && lead !== 0x5b && lead !== 0x22 && !(lead <= 0x20)) return undefined;
  if (!/^\s*[[{"]/.test(text) || !isJson(text)) return undefined;
  const parser = new ExactParser(text);
  return { value: parser.value(), hidesValues: parser.metDuplicateKey };
}

function isJson(text: string): boolean {
  const bytes = Buffer.from(text);
  const end = scanValue(bytes, 0, bytes.length);
  return end >= 0 && skipSpace(bytes, end, bytes.length) === bytes.length;
}
