/** How bcrypt, argon2 and crypt(3) hashes start. Their `$` signs separate fields. */
const HASH_ID = String.raw`(?:2[abxy]?|[1567y]|apr1|argon2\w{0,2}|scrypt|pbkdf2[\w-]{0,9})`;
const HASH = new RegExp(String.raw`^\$${HASH_ID}\$[\w$./+=,-]+$`);
const DOUBLED_HASH = new RegExp(String.raw`\$\$${HASH_ID}\$\$`);
const REFERENCE =
  /(?<![$\\])\$(?:\{([A-Za-z_][\w.]*)(?=(?::?[-?+=][^}]{0,999})?\})|([A-Za-z_]\w*))/g;

const SNAKE_CASE = /^[A-Z][A-Z\d]+(?:_[A-Z\d]+)+$/;

export const isPasswordHash = (text: string): boolean => HASH.test(text);

/** Docker Compose wants each `$` of a hash written twice. */
export const holdsDoubledHash = (text: string): boolean => DOUBLED_HASH.test(text);

/** The first `${NAME}` or `$NAME` in `text` that was probably meant as a reference. */
export function findReference(
  text: string,
  isKnown: (name: string) => boolean,
): string | undefined {
  if (isPasswordHash(text)) return undefined;
  for (const { 0: whole, 1: braced, 2: bare = '', index } of text.matchAll(REFERENCE)) {
    const name = braced ?? bare;
    const likely = braced ? /^[^a-z]+$|_/.test(name) : isLikelyName(text, index, name);
    if (likely || (name !== '_' && isKnown(name))) return whole;
  }
  return undefined;
}

/** Whether the `$name` at `index` reads like a variable, and not like the rest of a password. */
function isLikelyName(text: string, index: number, name: string): boolean {
  const around = text.charAt(index - 1) + text.charAt(index + 1 + name.length);
  return SNAKE_CASE.test(name) || (/^[A-Z]{3,}$/.test(name) && /^[\s/:@.,=-]*$/.test(around));
}

/** Whether an error may show the name in `$name`. It must be no part of a password. */
export function mayShowName(text: string, index: number, name: string, secret: boolean): boolean {
  const mayBePassword = secret || text.includes('@', index);
  return mayBePassword ? SNAKE_CASE.test(name) : isLikelyName(text, index, name);
}
