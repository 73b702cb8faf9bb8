// Uses each client in turn and closes none. Node exits with 13 if it runs dry during the work, and
// the next client starts only once nothing keeps the process alive any more.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { clients } from './clients.js';

const { urls, patience, labels, report } = JSON.parse(process.argv[2]);
const outcomes = {};

for (const row of clients) {
  const { client } = row.open({ url: urls[row.name], patience });
  for (const label of labels) {
    outcomes[row.name] = await row.work(client, { label }).then(
      () => 'done',
      (error) => error.code,
    );
  }
  await once(process, 'beforeExit');
  await new Promise(setImmediate);
}
writeFileSync(report, JSON.stringify(outcomes));
