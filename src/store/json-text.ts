import { parse, type ValueNode } from '@humanwhocodes/momoa';

/** `JSON.parse` does not always give a position. */
export function syntaxErrorPlace(text: string): string {
  try {
    parse(text);
  } catch (error) {
    const { line, column } = error as { line?: number; column?: number };
    if (line !== undefined) return ` at line ${line}, column ${column}`;
  }
  return '';
}

/** Names what `JSON.parse` drops from valid JSON without a word, and a save would then lose. */
export function findLoss(text: string): string | undefined {
  const pending: ValueNode[] = [parse(text).body];
  for (const node of pending) {
    if (node.type === 'Array') {
      for (const { value } of node.elements) pending.push(value);
    } else if (node.type === 'Object') {
      const seen = new Set<string>();
      for (const { name, value, loc } of node.members) {
        const key = name.type === 'String' ? name.value : name.name;
        if (seen.has(key)) return `a key for the second time at line ${loc.start.line}`;
        seen.add(key);
        pending.push(value);
      }
    } else if (node.type === 'Number') {
      const { start, end } = node.loc;
      if (digitsOf(text.slice(start.offset, end.offset)) !== digitsOf(String(node.value))) {
        return `a number at line ${start.line} that would be rounded; put it in quotes`;
      }
    }
  }
  return undefined;
}

/** From the first digit that is not zero to the last. */
function digitsOf(number: string): string | undefined {
  return /[1-9](?:\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ''))?.[0];
}
