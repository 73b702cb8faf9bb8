const MOST_RESULTS = 500;
const LONGEST_KEY = 500;

/** A cache for results by text. Clients choose many of these texts, so it has a size limit. */
export function memo<Result>(): (key: string, compute: () => Result) => Result {
  const results = new Map<string, Result>();
  return (key, compute) => {
    const known = results.get(key);
    if (known !== undefined) return known;
    const result = compute();
    if (results.size === MOST_RESULTS) results.clear();
    if (key.length <= LONGEST_KEY) results.set(key, result);
    return result;
  };
}
