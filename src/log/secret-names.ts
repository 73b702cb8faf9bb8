import { startsWithCardNumber } from './card-number.js';

const SECRET_PART =
  /passw(?:or)?d|passphrase|passcode|secret(?!ar(?:y|ies|ia))|token(?!i[sz])|authorization|cookie|credential|(?:api|access|private|signing|encryption|master)key|session(?:id|key)|(?:card|cc)number|creditcard|securitycode|clientassertion|codeverifier/;
/** Too short to look for inside other words, such as `author` and `bypass`. */
const SECRET_LAST_WORD =
  /(?:^|[^a-z])(?:pass|pwd|pw|auth|jwt|bearer|t?otp(?:[^a-z]?code)?|pin|cvv|cvc|ssn|sig|(?<!(?:mail|method|function|type)[^a-z]?)signature|card[^a-z]?(?:no|num|code)|(?<=.)salt|skey)\d?$/;
/** Words that make a key a credential, in any spelling: `appKey`, `service_role_key`. */
const CREDENTIAL_KEY =
  /(?:^|[^a-z])(?:app|application|role|service|account|admin|auth|client|consumer|subscription|functions|licen[cs]e|deploy|webhook|shared|enc|decryption|cipher|crypto|aes|rsa|hmac|jwt|ssh|ssl|tls)[^a-z]?key(?:s|\d)?$/;
/** In the spelling of an environment variable, a key is a credential unless it is known to be none. */
const VARIABLE_KEY = /^[A-Z\d_]+_KEY(?:S|_BASE|_?\d+)?$/;
const HARMLESS_VARIABLE_KEY =
  /(?:^|_)(?:PUBLIC|PUB|PUBLISHABLE|SITE|CACHE|LOCK|PRIMARY|FOREIGN|UNIQUE|SORT|PARTITION|RANGE|SHARD|ROUTING|IDEMPOTENCY|OBJECT|PROJECT|ISSUE|MESSAGE|TRANSLATION)_KEYS?$/;
/** A number under such a name measures secrets and is not one: `maxTokens`, `tokenTtl`. */
const MEASURE = /(?:tokens|count|length|ttl|age|ms|seconds)$/i;

const MAX_REMEMBERED = 2000;
const LONGEST_REMEMBERED = 64;

/** Makes `api_key`, `API-KEY` and `apiKey` one name. */
export function normalizeName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

export function isSecretName(name: string): boolean {
  const spellings = [name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase(), name.toLowerCase()];
  return (
    SECRET_PART.test(normalizeName(name)) ||
    spellings.some((words) => SECRET_LAST_WORD.test(words) || CREDENTIAL_KEY.test(words)) ||
    (VARIABLE_KEY.test(name) && !HARMLESS_VARIABLE_KEY.test(name))
  );
}

/** Which values a name hides. A `flag` is a boolean or a date, such as `tokenExpiresAt`. */
export interface Hidden {
  readonly flags: boolean;
  readonly numbers: boolean;
  /** Set for a name that is secret only by its value. It gets the text from the value's start on. */
  readonly onlyIf?: (text: string) => boolean;
}

const GIVEN: Hidden = { flags: true, numbers: true };
const BUILT_IN: Hidden = { flags: false, numbers: true };
const MEASURED: Hidden = { flags: false, numbers: false };
/** The `number` of a card looks like that of an order, but for its value. */
const CARD: Hidden = { ...BUILT_IN, onlyIf: startsWithCardNumber };

/** The one rule for the names of fields, whether they are in an object or in text. */
export class SecretNames {
  static readonly builtIn: SecretNames = new SecretNames([]);
  readonly #given: readonly string[];
  readonly #verdicts = new Map<string, Hidden | false>();
  readonly #extended = new WeakMap<readonly string[], SecretNames>();

  private constructor(given: readonly string[]) {
    this.#given = given;
  }

  /** With the user's own names too, which are normalised already. */
  with(more: readonly string[]): SecretNames {
    if (more.length === 0) return this;
    let extended = this.#extended.get(more);
    if (!extended) {
      extended = new SecretNames([...this.#given, ...more]);
      this.#extended.set(more, extended);
    }
    return extended;
  }

  /** `false` for a name that is no secret's. */
  hides(name: string): Hidden | false {
    let verdict = this.#verdicts.get(name);
    if (verdict !== undefined) return verdict;
    verdict = this.#judge(name);
    if (name.length > LONGEST_REMEMBERED) return verdict;
    if (this.#verdicts.size >= MAX_REMEMBERED) this.#verdicts.clear();
    // A name that was cut from a large text would keep all of it in memory, and a copy does not.
    this.#verdicts.set([...name].join(''), verdict);
    return verdict;
  }

  #judge(name: string): Hidden | false {
    // A form spells nested fields as `cards[0][cvv]` or `card.cvv`.
    const parts = [name, ...name.split(/[[\]]/).flatMap((part) => [part, lastSegment(part)])];
    if (parts.some((part) => part && this.#given.includes(normalizeName(part)))) return GIVEN;
    if (!parts.some(isSecretName))
      return parts.some((part) => /^(?:number|pan)$/i.test(part)) && CARD;
    return MEASURE.test(name) ? MEASURED : BUILT_IN;
  }
}

function lastSegment(path: string): string {
  return path.slice(path.lastIndexOf('.') + 1);
}
