import { sql } from 'kysely';
import { Database } from 'plinthkit/database';

// Never closed: the process has to stay for the work, and then end by itself.
const db = new Database({ url: process.argv[2] });

async function main() {
  await db.session(async (tx) => {
    await sql`create table if not exists notes (text text)`.execute(tx);
    await sql`insert into notes values (${process.argv[3]})`.execute(tx);
  });
  const { rows } = await sql`select text from notes order by text`.execute(db.query);
  const timers = process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  console.log(JSON.stringify({ notes: rows.map(({ text }) => text), timers }));
}

void main();
