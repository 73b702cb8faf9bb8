import { isSecretName } from '../log/secret-names.js';
import { REDACTED, redactText } from '../log/secrets.js';
import type { Invocation } from './settings.js';

/** A shorter value under a secret's name, as in `TOKEN_TTL=60`, would mask ordinary output. */
const SHORTEST_GUESS = 4;
const URL_PASSWORD = /:\/\/[^\s:/]{0,256}:(\S{1,2048})@/;
const ASSIGNMENT = /^([\w.-]+)=(.+)$/s;

/** With `cut`, the text ends early, perhaps in the middle of a secret. */
export type Mask = (text: string, cut?: boolean) => string;

/** Programs repeat their arguments and environment, above all when they fail. */
export function maskFor({ words, settings }: Invocation, env: NodeJS.ProcessEnv): Mask {
  const given = [
    ...words.map(({ value }) => value),
    ...settings.env.values(),
    settings.input?.secret,
  ];
  const guessed = [
    ...words.flatMap(({ name, value }) => guessSecrets(name, value?.text)),
    ...Object.entries(env).flatMap(([name, text]) => guessSecrets(name, text)),
  ];
  // Output is masked a line at a time, so each line of a secret is one.
  const secrets = [
    ...given.flatMap((value) => (value?.secret ? linesOf(value.text) : [])),
    ...guessed.flatMap(linesOf).filter((text) => text.length >= SHORTEST_GUESS),
  ];
  return (text, cut = false) => redactText(hide(text, secrets, cut));
}

const linesOf = (text: string) => text.split(/[\r\n]/).filter((line) => line.trim());

function guessSecrets(name = '', text = ''): string[] {
  const [, innerName = '', innerText = ''] = ASSIGNMENT.exec(text) ?? [];
  return [
    name !== 'PWD' && isSecretName(name) && !/^(?:true|false)$/i.test(text) ? text : '',
    isSecretName(innerName) ? innerText : '',
    URL_PASSWORD.exec(text)?.[1] ?? '',
  ];
}

/** Marks before it replaces, so that secrets which overlap are both hidden whole. */
function hide(text: string, secrets: readonly string[], cut: boolean): string {
  let hidden: Uint8Array | undefined;
  const mark = (start: number, length: number) => {
    hidden ??= new Uint8Array(text.length);
    hidden.fill(1, start, start + length);
  };
  for (const secret of secrets) {
    for (let at = text.indexOf(secret); at >= 0; at = text.indexOf(secret, at + secret.length)) {
      mark(at, secret.length);
    }
    let begun = cut ? secret.length - 1 : 0;
    while (begun > 0 && !text.endsWith(secret.slice(0, begun))) begun--;
    if (begun > 0) mark(text.length - begun, begun);
  }
  if (!hidden) return text;
  let shown = '';
  for (let from = 0; from >= 0; ) {
    const start = hidden.indexOf(1, from);
    if (start < 0) return shown + text.slice(from);
    shown += text.slice(from, start) + REDACTED;
    from = hidden.indexOf(0, start);
  }
  return shown;
}
