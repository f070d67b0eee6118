import { memoize } from '../../support/memo.js';

/** `header`: the value runs to the end of its line. `doubtful`: the name is as often used for something harmless. */
export type Secrecy = 'none' | 'doubtful' | 'secret' | 'header';

const SECRET_ENDING =
  /(?:password|passwd|passphrase|passcode|pwd|secret|token|credential|jwt|bearer|totp|(?:mfa|otp|totp|recovery|backup|verification|authorization|auth)code|(?:api|private|secret|access|signing|encryption|master|ssh|client|license|account|session)key|secretkeybase|connectionstring)s?$/;
const HEADER_ENDING = /(?:authorization|cookies?)$/;
const SECRET_WORDS = new Set(['pass', 'otp', 'cvv', 'cvc', 'creds']);
const DOUBTFUL_WORDS = new Set(['key', 'session', 'auth', 'sig', 'signature']);
/** Words after which the name still means the secret itself, as in `password_hash`. */
const FORMS = new Set(
  'hash value confirm confirmation again old new plain plaintext raw b64 base64 pem data header string'.split(
    ' ',
  ),
);
/** Names of a setting or a count, such as `has_password` and `max_tokens`. */
const REMARK =
  /^(?:has|is|use|requires?|allow|automount) |^(?:max|min|num|total|input|output|prompt|completion|http) tokens$/;
const HARMLESS_KEYS = new Set(
  'public pub host partition sort range hash cache idempotency primary foreign object routing row group lookup topology label project issue s3'.split(
    ' ',
  ),
);

export const secrecyOf = memoize(5000, (name): Secrecy => {
  const words = name
    .slice(-100)
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter((word) => !/^\d*$/.test(word));
  while (words.length > 1 && FORMS.has(words.at(-1) ?? '')) words.pop();
  const last = (words.at(-1) ?? '').replace(/\d+$/, '');
  const joined = words.join('').replace(/\d+$/, '');
  if (REMARK.test(words.join(' '))) return 'none';
  if (HEADER_ENDING.test(joined)) return 'header';
  if (SECRET_ENDING.test(joined) || SECRET_WORDS.has(last)) return 'secret';
  if (last === 'key' && words.length > 1) return HARMLESS_KEYS.has(words.at(-2) ?? '') ? 'none' : 'secret';
  return DOUBTFUL_WORDS.has(last) ? 'doubtful' : 'none';
});

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Whether a value under a doubtful name looks generated rather than like a label, a path or an id. */
export function looksGenerated(value: string): boolean {
  if (value.length < 12 || UUID.test(value) || (value.includes('/') && !value.endsWith('='))) return false;
  return !/[^\w+/=.~%:-]/.test(value) && /[\d=]/.test(value) && /[a-z]/i.test(value);
}
