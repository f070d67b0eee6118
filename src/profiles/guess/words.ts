// What the words of an unknown producer's actions and results are likely to mean.
import { type JsonValue, scalarText } from '../../event/json.js';
import { memoize } from '../../support/memo.js';
import { type Meaning, meaningOf } from '../catalogue.js';
import { type Verdict, verdictOf } from '../vocabulary.js';

/** Longer text is a sentence, in which a word such as "failed" may be about anything. */
const LONGEST = 100;

const any = (pattern: string): RegExp => new RegExp(` (?:${pattern}) `);

/** `didn't` is the words `didn t`. */
const NEGATED = any('not|cannot|never|unable|(?:ca|could|did|does|is|was|were|wo)n t');
const NO_ERROR = any('no errors?');
const DENIED = any(
  'den(?:y|ied)|forbid(?:den)?|block(?:ed)?|reject(?:ed)?|refused|unauthori[sz]ed|not (?:allowed|authori[sz]ed|permitted)',
);
const FAILED = any(
  'fail(?:ed|ure|s)?|unsuccessful|errors?|errored|invalid|incorrect|wrong|bad|not (?:ok|found|successful)',
);
const SUCCEEDED = any('success(?:ful|fully)?|succeeded');
const WENT_WELL = any(
  'ok|pass(?:ed)?|complete|completed|done|accept(?:ed)?|allow(?:ed)?|permit(?:ted)?|authenticated|created',
);
const WENT_BADLY = any('aborted|timed out|timeout|fraud|locked|unauthenticated');
/** Also after a status, as in `200 OK`. */
const LONE_WORD = /^ (?:\d{3} .*|\w+ )$/;
const VERDICT_AS_ACTION = /^ (?:allow|accept|permit|deny|block|reject) $/;
const REFUSED_ATTEMPT = any('denied|forbidden|unauthori[sz]ed');
const FAILED_ATTEMPT = any('fail(?:ed|ure)?|unsuccessful|not successful|invalid|incorrect|wrong');
const ENDS_IN_ERROR = / error $/;

const LOGIN = any(
  'log(?:ged)? ?[io]n|sign(?:ed)? ?[io]n|authenticate|authenticated|authentication|auth (?:success|succeeded|fail\\w*)',
);
const LOGOUT = any('log(?:ged)? ?(?:out|off)|sign(?:ed)? ?(?:out|off)');
const CREATION = any('create|created|add|added|invite|invited');
const DELETION = any('delete|deleted|remove|removed');
const CHANGE = any(
  'update|updated|change|changed|edit|edited|modify|modified|set|reset|(?:en|dis)abled?|(?:un)?assign(?:ed)?',
);
const READING = any('get|list|read|view|viewed|search|export|exported');
const STEP = any('challenge|mfa|2fa|otp|factor|token|settings?|polic(?:y|ies)|page|link|history');
const IDENTITY = any('users?|roles?|groups?|members?|permissions?');
const DONE = / (?:\w{2,}[^e]ed|logged (?:in|on|out|off)|signed (?:in|on|out|off)) $/;
const UNDECIDED = any(
  'requested|attempted|started|initiated|queued|received|detected|expired|exceeded|blocked|rejected|refused|aborted|cancell?ed|dropped|skipped|crashed|locked|redacted',
);

/** `userLoginFailed` and `USER_LOGIN_FAILED` are both ` user login failed `. */
function wordsOf(text: string): string {
  const words =
    text.length > LONGEST
      ? []
      : text
          .replace(/([a-z\d])([A-Z])/g, '$1 $2')
          .toLowerCase()
          .match(/[a-z\d]+/g);
  return ` ${words?.join(' ') ?? ''} `;
}

const verdictOfText = memoize(1000, (text): Verdict | undefined => {
  const known = verdictOf(text);
  if (known !== undefined) return known === 'unknown' ? undefined : known;
  const status = /^([1-5]\d\d) [A-Z]/.exec(text)?.[1];
  if (status !== undefined) return verdictOf(status);
  const words = wordsOf(text);
  if (NO_ERROR.test(words)) return 'success';
  if (DENIED.test(words)) return 'denied';
  if (FAILED.test(words) || WENT_BADLY.test(words)) return 'failure';
  return !NEGATED.test(words) && (SUCCEEDED.test(words) || WENT_WELL.test(words)) ? 'success' : undefined;
});

/** From a result such as `PASSED`, `LOGIN_NO_ERROR` or `Invalid password`. */
export const verdictOfResult = (value: JsonValue): Verdict | undefined =>
  verdictOfText(scalarText(value) ?? '');

/** From a field that is there for errors. */
export function verdictOfError(value: JsonValue): Verdict | undefined {
  const text = scalarText(value)?.toLowerCase();
  if (text === undefined || ['none', 'null', 'nil', '<nil>'].includes(text)) return undefined;
  if (text === '0' || text === 'false') return 'success';
  if (text === 'true' || verdictOfResult(value) !== 'success') return 'failure';
  // In a sentence here, a word such as "allowed" or "created" is part of the complaint.
  const words = wordsOf(scalarText(value) ?? '');
  return NO_ERROR.test(words) || SUCCEEDED.test(words) || LONE_WORD.test(words) ? 'success' : 'failure';
}

function outcomeIn(words: string): string[] {
  const isVerdict = VERDICT_AS_ACTION.test(words);
  if (REFUSED_ATTEMPT.test(words) || (isVerdict && DENIED.test(words))) return ['denied', 'failure'];
  if (FAILED_ATTEMPT.test(words) || ENDS_IN_ERROR.test(words)) return ['failure'];
  if (LOGIN.test(words) && DENIED.test(words)) return ['failure'];
  if (NEGATED.test(words)) return [];
  // What is told in the past tense has happened.
  const isDone = DONE.test(words) && !UNDECIDED.test(words);
  return isVerdict || isDone || SUCCEEDED.test(words) ? ['success'] : [];
}

function kindIn(words: string): string[] {
  const verbs = { creation: CREATION, deletion: DELETION, change: CHANGE, info: READING };
  const [type] = Object.entries(verbs).find(([, verb]) => verb.test(words)) ?? [];
  if (type !== undefined) return IDENTITY.test(words) ? ['iam', type] : [];
  if (LOGOUT.test(words)) return ['authentication', 'end'];
  return LOGIN.test(words) ? ['authentication', STEP.test(words) ? 'info' : 'start'] : [];
}

export const meaningOfAction = memoize(2000, (action): Meaning => {
  const words = wordsOf(action);
  return meaningOf([...kindIn(words), ...outcomeIn(words)]);
});
