import { fork } from 'node:child_process';
import { percentile } from './load.js';

const WARM_UP_TURN = 250;

/** Starts a script in a plain Node process, and gives the function that awaits its next message. */
export function startChild(url, args = []) {
  const child = fork(url, args, { execArgv: ['--expose-gc'] });
  const next = () =>
    new Promise((resolve, reject) => {
      const ended = (code) => reject(new Error(`${url} ${args[1] ?? ''} ended with ${code}`));
      child.once('exit', ended).once('message', (message) => {
        child.off('exit', ended);
        resolve(message);
      });
    });
  return { child, next };
}

async function startContender(moduleUrl, name, parameters) {
  const args = [`${moduleUrl}`, name, JSON.stringify(parameters)];
  const { child, next } = startChild(new URL('contender.js', import.meta.url), args);
  await next();
  const round = (milliseconds) => {
    child.send(milliseconds);
    return next();
  };
  return { name, round, stop: () => child.kill() };
}

/**
 * Each contender has a process of its own. They take turns, so that a slow spell of the machine hits
 * all alike; in the warm-up too, since V8 shrinks the heap of a process that stands idle. One process
 * can be a tenth faster than the next with the same code, so all are started anew several times.
 * Gives each one's median of every figure over all its rounds.
 */
export async function compare(title, moduleUrl, names, parameters, timing) {
  const { starts = 5, rounds = 7, each = 150, warmUp = 1000 } = timing ?? {};
  const results = new Map(names.map((name) => [name, []]));
  for (let start = 1; start <= starts; start++) {
    console.error(`${title}: ${start} of ${starts}`);
    const contenders = [];
    try {
      for (const name of names) contenders.push(await startContender(moduleUrl, name, parameters));
      for (let spent = 0; spent < warmUp; spent += WARM_UP_TURN) {
        for (const contender of contenders) await contender.round(WARM_UP_TURN);
      }
      for (let round = 0; round < rounds; round++) {
        for (const { name, round: run } of contenders) results.get(name).push(await run(each));
      }
    } finally {
      for (const contender of contenders) contender.stop();
    }
  }
  return Object.fromEntries(names.map((name) => [name, medians(results.get(name))]));
}

/** One round of one contender, for a figure that needs no comparison. */
export async function measureOnce(title, moduleUrl, name, parameters) {
  console.error(`${title}...`);
  const contender = await startContender(moduleUrl, name, parameters);
  return contender.round(0).finally(contender.stop);
}

function medians(rounds) {
  const median = (figure) =>
    percentile(
      rounds.map((round) => round[figure]),
      0.5,
    );
  return Object.fromEntries(Object.keys(rounds[0]).map((figure) => [figure, median(figure)]));
}
