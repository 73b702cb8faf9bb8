// Reads .env, logs it, and exits at once.
import { configureLogging, getLogger, withRequestId } from 'plinthkit/log';
import { AppSettings } from 'plinthkit/settings';
import { z } from 'zod';
import { readGiven } from './checks.mjs';

const settings = new AppSettings({ RETRIES: z.number() }).load();
configureLogging({ file: readGiven().file });
await withRequestId('request-1', async () => {
  await new Promise((resolve) => setTimeout(resolve));
  getLogger('shop').info({ ...settings, password: 'secret' }, 'started');
});
process.exit();
