import { type Logger, pino } from 'pino';
import { printable } from './text.js';

export type Log = Logger;

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** The agent's own log: JSON on stderr, or readable lines if that is a terminal. It never holds event content. */
export function createLog(level: LogLevel, write: (line: string) => void = writeToStderr): Log {
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write },
  );
}

function writeToStderr(line: string): void {
  process.stderr.write(process.stderr.isTTY ? readable(line) : line);
}

function readable(line: string): string {
  const { time, level, msg, ...rest } = JSON.parse(line) as Record<string, string | number>;
  const details = Object.entries(rest).map(([key, value]) => ` ${key}=${value}`);
  const text = `${String(time).slice(11, 19)} ${String(level).padEnd(5)} ${msg}${details.join('')}`;
  // The leading escape clears a progress line.
  return `\r\x1b[K${printable(text)}\n`;
}
