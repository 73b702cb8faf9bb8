import { AppSettings, duration, type Secret, secret } from 'plinthkit/settings';
import { expectTypeOf } from 'vitest';
import * as z from 'zod';

const base = new AppSettings({
  PORT: z.number().int().default(3000),
  REGION: z.string().nullable(),
  TOKEN: secret(z.string()),
  SPARE: secret(z.number().optional()),
  DEV_KEY: secret(z.string()).default('dev'),
  WAIT: duration().default('30s'),
  LIMITS: z.object({ hosts: z.array(z.string()) }),
});

const settings = base
  .derive((s) => ({ ORIGIN: `http://localhost:${s.PORT}` }))
  .envFile('.env')
  .source(process.env)
  .extend({ REGION: z.enum(['eu', 'us']) })
  .derive((s) => ({ SECURE: s.ORIGIN.startsWith('https'), URL: new URL(s.ORIGIN) }))
  .load();

expectTypeOf(settings).toEqualTypeOf<{
  readonly PORT: number;
  readonly REGION: 'eu' | 'us';
  readonly TOKEN: Secret<string>;
  readonly SPARE: Secret<number> | undefined;
  readonly DEV_KEY: Secret<string>;
  readonly WAIT: number;
  readonly LIMITS: { readonly hosts: readonly string[] };
  readonly ORIGIN: string;
  readonly SECURE: boolean;
  readonly URL: URL;
}>();
expectTypeOf(base.load().REGION).toEqualTypeOf<string | null>();

// @ts-expect-error settings are read-only
settings.LIMITS.hosts.push('a');
// @ts-expect-error a secret is not its value
settings.TOKEN satisfies string;
// @ts-expect-error a derivation sees only what is declared before it
base.derive((s) => ({ COPY: s.ORIGIN }));
// @ts-expect-error a derivation is synchronous
base.derive(async () => ({ LATE: 1 }));
// @ts-expect-error a field is a schema
new AppSettings({ PORT: 3000 });
// @ts-expect-error not a duration
duration().default('soon');
duration().default('1m30s');
duration().default('PT5M');

const nested = new AppSettings({ ANY: z.json(), PAIR: z.tuple([z.string(), z.number()]) }).load();
expectTypeOf(nested.PAIR).toEqualTypeOf<readonly [string, number]>();
expectTypeOf<'text'>().toExtend<typeof nested.ANY>();
expectTypeOf<symbol>().not.toExtend<typeof nested.ANY>();

const replaced = base.derive(() => ({ MODE: 1 })).derive(() => ({ MODE: 'a' }));
expectTypeOf(replaced.load().MODE).toEqualTypeOf<string>();
