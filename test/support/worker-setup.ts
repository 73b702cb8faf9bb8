// A worker outlives a vitest that was killed, and would keep its servers running.
process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));
