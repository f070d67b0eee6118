import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createAuthority } from './certificates.js';
import { freePort, installPackages, isListening, launch, waitFor } from './software.js';

/** A real rsyslog that takes mutual TLS, TCP, RELP with and without TLS, and UDP, and writes one file. */
export async function startRsyslog(folder, template = '%msg%\\n') {
  installPackages('rsyslog', 'rsyslog-openssl', 'rsyslog-relp');
  const write = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name));
  const { ca, issue } = await createAuthority();
  const [server, client] = [await issue(), await issue()];
  const tls = {
    ca: write('ca.pem', ca),
    cert: write('agent.pem', client.cert),
    key: write('agent.key', client.key),
  };
  const [cert, key, output] = [
    write('server.pem', server.cert),
    write('server.key', server.key),
    write('rsyslog.out', ''),
  ];
  const ports = {};
  for (const scheme of ['tls', 'tcp', 'relp', 'relp+tls', 'udp']) ports[scheme] = await freePort();

  // With a direct queue, what rsyslog has read it has written, so killing it loses nothing of its own.
  const config = write(
    'rsyslog.conf',
    `
    global(workDirectory="${folder}" defaultNetstreamDriverCAFile="${tls.ca}" defaultNetstreamDriverCertFile="${cert}" defaultNetstreamDriverKeyFile="${key}")
    module(load="imtcp" streamDriver.name="ossl" streamDriver.mode="1" streamDriver.authMode="x509/certvalid")
    module(load="imptcp")
    module(load="imrelp" tls.tlsLib="openssl")
    module(load="imudp")
    main_queue(queue.type="Direct")
    template(name="line" type="string" string="${template}")
    ruleset(name="audit") { action(type="omfile" file="${output}" template="line") }
    input(type="imtcp" address="127.0.0.1" port="${ports.tls}" ruleset="audit")
    input(type="imptcp" address="127.0.0.1" port="${ports.tcp}" ruleset="audit")
    input(type="imudp" address="127.0.0.1" port="${ports.udp}" ruleset="audit")
    input(type="imrelp" address="127.0.0.1" port="${ports.relp}" ruleset="audit")
    input(type="imrelp" address="127.0.0.1" port="${ports['relp+tls']}" ruleset="audit" tls="on" tls.caCert="${tls.ca}"
      tls.myCert="${cert}" tls.myPrivKey="${key}" tls.authMode="name" tls.permittedPeer=["localhost"])`,
  );
  const rsyslog = {
    output,
    process: undefined,
    sink: (scheme) => ({
      type: 'syslog',
      url: `${scheme}://127.0.0.1:${ports[scheme]}`,
      ...(scheme.endsWith('tls') && { tls }),
    }),
    async start() {
      rsyslog.process = launch('rsyslogd', ['-n', '-f', config, '-i', 'NONE'], join(folder, 'rsyslog.log'));
      for (const scheme of ['tls', 'tcp', 'relp'])
        await waitFor('rsyslog', () => isListening(ports[scheme]), 20_000);
    },
  };
  await rsyslog.start();
  return rsyslog;
}
