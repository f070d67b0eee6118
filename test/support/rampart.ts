import { hash } from 'node:crypto';

/** Writes the firewall's lines by its recipe. `head` may be set, to imitate its old versions. */
export class RampartWriter {
  head = '';
  count = 0;

  constructor(private readonly fields: object = { tool_call_id: 'c' }) {}

  line(request = {}) {
    const timestamp = new Date(Date.UTC(2026, 7, 20) + this.count * 1000).toISOString();
    const event = {
      id: `e${this.count++}`,
      timestamp,
      agent: 'a',
      ...this.fields,
      tool: 'exec',
      request,
      decision: { action: 'allow' },
      prev_hash: this.head,
      hash: '',
    };
    this.head = `sha256:${hash('sha256', this.head + JSON.stringify(event))}`;
    return `${JSON.stringify({ ...event, hash: this.head })}\n`;
  }

  lines(count: number) {
    return Array.from({ length: count }, () => this.line()).join('');
  }

  header(previousFile: string) {
    return `${JSON.stringify({ chain_continue: this.head, prev_file: previousFile })}\n`;
  }
}
