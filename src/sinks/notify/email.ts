import { Socket } from 'node:net';
import { createTransport, type Transporter } from 'nodemailer';
import { z } from 'zod';
import { causeOf, hostOf } from '../../net/causes.js';
import { batchId } from '../names.js';
import { DELIVERED, DestinationFault, RequestRefused, type Sink } from '../sink.js';
import { composeMessage, type Message } from './message.js';
import { Pace } from './pace.js';
import type { EmailSettings } from './settings.js';

const smtpError = z.object({
  code: z.string().optional(),
  responseCode: z.number().optional(),
  command: z.string().optional(),
});

function faultOf(error: unknown): Error {
  const { code, responseCode, command } = smtpError.safeParse(error).data ?? {};
  if (code === 'EAUTH')
    return new DestinationFault('the credentials were refused; check username and password');
  if (command === 'STARTTLS')
    return new DestinationFault(
      'the server does not offer STARTTLS; use smtps://, or starttls: never for a local relay',
    );
  if (responseCode === undefined) return new DestinationFault(causeOf(error));
  if (responseCode >= 500 && command === 'DATA')
    return new RequestRefused('invalid', `SMTP ${responseCode}: the message was refused`, '');
  return new DestinationFault(
    `SMTP ${responseCode}: ${code === 'EENVELOPE' ? 'the sender or the recipients were refused' : 'the server cannot take mail now'}`,
  );
}

function bodyOf({ title, text, facts, lines }: Message): string {
  return [title, text, facts.map(([label, value]) => `${label}: ${value}`).join('\n'), lines.join('\n')]
    .filter(Boolean)
    .join('\n\n');
}

export function openEmail(settings: EmailSettings): Sink {
  const { url, username, password, timeout, from, to } = settings;
  const pace = new Pace(settings.rate_limit, 0);
  const secure = url.protocol === 'smtps:';
  let socket: Socket | undefined;

  /** A connection for each message, with the credentials and certificates as they are now. */
  const withServer = async (action: (transport: Transporter) => Promise<unknown>): Promise<void> => {
    const transport = createTransport({
      host: hostOf(url),
      port: Number(url.port || (secure ? 465 : 587)),
      socket: (socket = new Socket()),
      secure,
      requireTLS: settings.starttls === 'required',
      ignoreTLS: settings.starttls === 'never',
      tls: settings.tls.connectionOptions(hostOf(url)),
      ...(username && password && { auth: { user: username.reveal(), pass: password.reveal() } }),
      connectionTimeout: timeout,
      greetingTimeout: timeout,
      socketTimeout: timeout,
      dnsTimeout: timeout,
    });
    try {
      await action(transport);
    } catch (error) {
      throw faultOf(error);
    } finally {
      transport.close();
    }
  };

  return {
    async send(records) {
      const message = composeMessage(records);
      const subject = `${settings.subject_prefix} ${message.severity.toUpperCase()}: ${message.title}`;
      const headers = { 'Auto-Submitted': 'auto-generated' };
      const messageId = `<${batchId(records)}@auditship.invalid>`;
      await withServer((transport) =>
        transport.sendMail({ from, to, subject, text: bodyOf(message), headers, messageId }),
      );
      pace.noteSent();
      return DELIVERED;
    },
    readyAt: () => pace.readyAt(),
    probe: () =>
      withServer((transport) => transport.verify()).then(
        () => 'the server accepts the connection and any credentials',
      ),
    close: () => void socket?.destroy(),
  };
}
