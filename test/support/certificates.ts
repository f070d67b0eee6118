import { KeyObject, webcrypto } from 'node:crypto';
import * as x509 from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY = 86_400_000;
const newKeys = () => webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);

/** A certificate authority. `issue` gives `{ cert, key }` in PEM, good for servers and clients. With a `parent` it is an intermediate. */
export async function createAuthority(
  name = 'test-ca',
  parent?: { subject: string; keys: webcrypto.CryptoKeyPair },
) {
  const keys = await newKeys();
  const validity = (days: number) => ({
    notBefore: new Date(Date.now() - 9 * DAY),
    notAfter: new Date(Date.now() + days * DAY),
  });
  const ca = await x509.X509CertificateGenerator.create(
    {
      subject: `CN=${name}`,
      issuer: parent?.subject ?? `CN=${name}`,
      publicKey: keys.publicKey,
      signingKey: (parent?.keys ?? keys).privateKey,
      signingAlgorithm: ALGORITHM,
      ...validity(9),
      extensions: [new x509.BasicConstraintsExtension(true, undefined, true)],
    },
    webcrypto,
  );
  async function issue({ host = 'localhost', days = 9 } = {}) {
    const { publicKey, privateKey } = await newKeys();
    const names = [
      { type: 'dns', value: host },
      ...(host === 'localhost' ? [{ type: 'ip', value: '127.0.0.1' }] : []),
    ];
    const cert = await x509.X509CertificateGenerator.create(
      {
        subject: `CN=${host}`,
        issuer: ca.subject,
        publicKey,
        signingKey: keys.privateKey,
        signingAlgorithm: ALGORITHM,
        ...validity(days),
        extensions: [new x509.SubjectAlternativeNameExtension(names)],
      },
      webcrypto,
    );
    return {
      cert: `${cert.toString()}\n`,
      key: KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' }),
    };
  }
  return { ca: `${ca.toString()}\n`, issue, keys, subject: ca.subject };
}
