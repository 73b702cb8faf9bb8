import { delimiter } from 'node:path';
import { inject } from 'vitest';

// A worker outlives a vitest that was killed, and would keep its servers running.
process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));

const refused = inject('refusedPrograms');
if (refused) process.env.PATH = refused + delimiter + process.env.PATH;
