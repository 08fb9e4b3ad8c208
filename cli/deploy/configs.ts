import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { experimental_readRawConfig } from 'wrangler'
import * as z from 'zod'
import type { OwnWorker } from '../own-workers.ts'
import { ROOT } from '../workers.ts'

const list = <Shape extends z.ZodRawShape>(shape: Shape) => z.array(z.looseObject(shape)).default([])

const Config = z.looseObject({
  name: z.string(),
  main: z.string(),
  services: list({ binding: z.string(), service: z.string() }),
  d1_databases: list({
    database_name: z.string(),
    database_id: z.string().optional(),
    migrations_dir: z.string().optional(),
  }),
  kv_namespaces: list({ binding: z.string(), id: z.string().optional() }),
  durable_objects: z.object({ bindings: list({ script_name: z.string().optional() }) }).prefault({}),
  secrets: z.object({ required: z.array(z.string()) }).optional(),
})
export type Config = z.infer<typeof Config>

/** A worker's config with each name suffixed for an environment, and each path made absolute. */
export function configFor(path: string, env: string | undefined, bound: OwnWorker[] = []): Config {
  const config = Config.parse(experimental_readRawConfig({ config: path }).rawConfig)
  const named = (name: string): string => (env ? `${name}-${env}` : name)
  const services = [
    ...config.services,
    ...bound.map(({ binding, script }) => ({ binding, service: script, props: { caller: 'gateway' } })),
  ]
  return {
    ...config,
    name: named(config.name),
    main: resolve(dirname(path), config.main),
    services: services.map((each) => ({ ...each, service: named(each.service) })),
    d1_databases: config.d1_databases.map((each) => ({
      ...each,
      database_name: named(each.database_name),
      migrations_dir: resolve(dirname(path), each.migrations_dir ?? 'migrations'),
    })),
    durable_objects: {
      bindings: config.durable_objects.bindings.map((each) => ({
        ...each,
        script_name: each.script_name && named(each.script_name),
      })),
    },
  }
}

/** Kept, so that one worker of an environment can later be deployed with plain wrangler. */
export function saveConfig(config: Config): string {
  const path = join(ROOT, '.wrangler', 'breakwater', `${config.name}.json`)
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, JSON.stringify(config, null, 2))
  return path
}
