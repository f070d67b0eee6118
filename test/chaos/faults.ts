import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

export const HTTP_FAULTS = ['hang', 'reset', 'lose the reply', 429, 401, 503, 'die'];

/** An HTTP server in front of `handle(request, body)`, which misbehaves while `fault` is set. */
export async function faultyServer(handle) {
  let fault;
  const server = createServer(async (request, response) => {
    try {
      const body = await buffer(request);
      const now = fault;
      if (typeof now === 'number') return void response.writeHead(now).end();
      if (now === 'hang') return;
      const reply = now === 'reset' ? undefined : await handle(request, body);
      if (now) request.socket.resetAndDestroy();
      else response.writeHead(reply.status).end(reply.body);
    } catch {
      request.socket.destroy();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  return {
    url: `http://127.0.0.1:${port}`,
    async set(next?) {
      fault = next;
      if (next === 'die') server.close().closeAllConnections();
      else if (!server.listening) await once(server.listen(port, '127.0.0.1'), 'listening');
    },
  };
}

export const SYSLOG_FAULTS = ['hang', 'die'];

export function faultyRsyslog(rsyslog) {
  return {
    async set(next?) {
      if (next === 'die') await rsyslog.process.stop();
      else if (rsyslog.process.child.signalCode !== null) await rsyslog.start();
      else rsyslog.process.child.kill(next === 'hang' ? 'SIGSTOP' : 'SIGCONT');
    },
  };
}
