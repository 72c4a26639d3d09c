import { z } from 'zod';
import { DEFAULT_LIMITS } from '../../server/options.js';
import { DIGEST_ALGORITHMS } from '../../sip/digest.js';

const text = z.string().min(1);
const file = text;
const port = z.int().min(0).max(65_535);
const hex = (length: number): z.ZodOptional<z.ZodString> =>
  z
    .string()
    .regex(new RegExp(`^[\\da-f]{${length}}$`, 'i'), `expected ${length} hex digits`)
    .optional();
const redisUrl = z.string().regex(/^rediss?:\/\/./, 'expected a redis:// or rediss:// URL');

const user = z
  .strictObject({
    password: text,
    ha1: z.strictObject({ MD5: hex(32), 'SHA-256': hex(64) }),
    certificate: file,
    secret: text,
    rsaPkcs1: z.boolean(),
  })
  .partial();

/** The server's options as JSON. Keys and certificates are paths, from the folder of the configuration file. */
export const configSchema = z
  .strictObject({
    host: text,
    port,
    listeners: z.array(
      z.strictObject({ transport: z.enum(['ws', 'wss', 'tcp', 'tls', 'udp']), host: text.optional(), port }),
    ),
    tls: z.strictObject({ certificate: file, key: file, clientCa: file.optional() }),
    publicHost: z.string().regex(/^[\w.:-]+$/, 'expected a host name or address'),
    origins: z.array(text),
    httpProxies: z.array(text),
    pathPrefix: text,
    metrics: z.strictObject({ host: text.optional(), port }),
    domain: z.string().regex(/^[\p{L}\p{M}\p{N}_.-]+$/u, 'expected a domain such as example.com'),
    users: z.record(text, user),
    trustedProxies: z.array(text),
    digestAlgorithms: z.array(z.enum(DIGEST_ALGORITHMS)).min(1),
    defaultAccess: z.enum(['open', 'pending', 'block']),
    combine: z.enum(['union', 'intersection']),
    wiremapReaders: z.array(text),
    heldUrl: text,
    rulesetOrigins: z.array(text),
    smime: z
      .strictObject({
        certificate: file,
        key: file,
        trust: z.array(file),
        pinned: z.array(file),
        crls: z.array(file),
        requireCrl: z.boolean(),
        rsaPkcs1: z.boolean(),
        legacy: z.boolean(),
      })
      .partial(),
    data: text,
    redis: z.strictObject({ url: redisUrl, rulesUrl: redisUrl }).partial(),
    limits: z.strictObject(
      Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, z.int().positive().optional()])),
    ),
    logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']),
    console: z
      .strictObject({
        enabled: z.boolean(),
        tileUrl: z.url({ protocol: /^https?$/ }),
        tileAttribution: text,
        openStreetMap: z.boolean(),
      })
      .partial(),
  })
  .partial();

export type ConfigFile = z.infer<typeof configSchema>;
