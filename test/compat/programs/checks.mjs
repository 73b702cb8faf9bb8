import { randomUUID } from 'node:crypto';

const PATIENCE = 20_000;
// Taken before any fake timers are.
const { setTimeout, clearTimeout } = globalThis;

export const readGiven = () => JSON.parse(process.argv.at(-1));
export const uniqueId = () => `compat-${randomUUID()}`;
export const quiet = { warn() {} };
export const codeOf = (work) => work.catch((error) => error.code ?? error.message);

/** Runs each function in turn, and gives what it returned, how it failed, or that it hangs. */
export async function runChecks(checks) {
  const results = {};
  for (const [name, check] of Object.entries(checks)) {
    let timer;
    const late = new Promise((resolve) => {
      timer = setTimeout(resolve, PATIENCE, 'hangs');
    });
    try {
      results[name] = await Promise.race([check(), late]);
    } catch (error) {
      results[name] = `fails: ${error.message} (${error.cause?.message})`;
    }
    clearTimeout(timer);
  }
  return results;
}

export const print = (results) => console.log(JSON.stringify(results));
