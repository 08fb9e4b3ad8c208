import * as z from 'zod'
import type { Endpoint } from '#shared/balancing/endpoint.ts'

export const DEFAULT_CLUSTER = 'DEFAULT'

const MAX_METADATA_LENGTH = 4096

/** `group@@name`, as Nacos writes it. */
export const ServiceKey = z
  .string()
  .regex(
    /^[\p{L}\d_.:-]{1,128}@@[^\s\p{Cc}@#]{1,256}$/u,
    'Must be a service name without spaces, @ or #, in a group of letters, digits and _.:-',
  )

export const ClusterName = z.string().regex(/^[A-Za-z\d-]{1,64}$/, 'Must be letters, digits and hyphens')

export const Metadata = z
  .record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String))
  .refine(
    (metadata) => JSON.stringify(metadata).length <= MAX_METADATA_LENGTH,
    `Must be at most ${MAX_METADATA_LENGTH} characters`,
  )

const InstanceMetadata = Metadata.superRefine((metadata, context) => {
  const { beatMs, unhealthyMs, removeMs } = timingOf({ metadata })
  const refuse = (message: string): void => context.addIssue({ code: 'custom', message })
  if (![beatMs, unhealthyMs, removeMs].every((ms) => Number.isInteger(ms) && ms >= 100 && ms <= 86_400_000))
    refuse('The preserved.* times must be from 100 ms to a day')
  else if (Math.min(unhealthyMs, removeMs) < beatMs)
    refuse('The beat interval must be shorter than the beat and delete timeouts')
  if (
    metadata.url !== undefined &&
    !/^https?:\/\/[^/?#@\s]+\/?$/.test(URL.canParse(metadata.url) ? metadata.url : '')
  ) {
    refuse('url must be an http or https origin, without a path')
  }
})

export const InstanceFields = z.object({
  /** Nacos's name for it. Deployed, it has to be a host name. */
  ip: z
    .string('Is required')
    .refine(
      (host) => /^[\w.:[\]-]{1,253}$/.test(host) && URL.canParse(`http://${bracketed(host)}:1`),
      'Must be a host name or an IP address',
    ),
  port: z.int('Must be a whole number').min(0).max(65_535),
  cluster: ClusterName,
  weight: z.number('Must be a number').min(0).max(10_000),
  healthy: z.boolean(),
  enabled: z.boolean(),
  ephemeral: z.boolean(),
  metadata: InstanceMetadata,
})
export type Instance = z.infer<typeof InstanceFields>

export type InstanceAddress = Pick<Instance, 'ip' | 'port' | 'cluster'>

export function instanceIdOf({ ip, port, cluster }: InstanceAddress): string {
  return `${ip}#${port}#${cluster}`
}

export function timingOf({ metadata }: Pick<Instance, 'metadata'>): {
  beatMs: number
  unhealthyMs: number
  removeMs: number
} {
  return {
    beatMs: Number(metadata['preserved.heart.beat.interval'] ?? 5000),
    unhealthyMs: Number(metadata['preserved.heart.beat.timeout'] ?? 15_000),
    removeMs: Number(metadata['preserved.ip.delete.timeout'] ?? 30_000),
  }
}

export function addressOf({ ip, port, metadata: { url, binding, secure } }: Instance): Endpoint['address'] {
  if (binding) return { binding }
  return {
    url: new URL(url ?? `${secure === 'true' || port === 443 ? 'https' : 'http'}://${bracketed(ip)}:${port}`).origin,
  }
}

function bracketed(host: string): string {
  return host.includes(':') && !host.startsWith('[') ? `[${host}]` : host
}
