import type { Context } from 'hono'
import * as z from 'zod'
import { parseFields } from '#shared/base/http/fields.ts'
import { DEFAULT_CLUSTER, InstanceFields, instanceIdOf, Metadata } from '../../registry/instance.ts'
import { MAX_INSTANCES } from '../../registry/service-manager.ts'
import { serviceOf } from '../naming.ts'
import { json, type NacosApp, paramsOf } from '../params.ts'

const { ip, port, cluster } = InstanceFields.shape

const Chosen = z
  .object({ ip, port: z.coerce.number<unknown>().pipe(port), clusterName: cluster.nullish() })
  .transform(({ clusterName, ...address }) => instanceIdOf({ ...address, cluster: clusterName ?? DEFAULT_CLUSTER }))

const Batch = z.object({
  metadata: z.string('Is required').pipe(json).pipe(Metadata),
  instances: json.pipe(z.array(Chosen).max(MAX_INSTANCES)).optional(),
})

const Changed = InstanceFields.pick({ metadata: true })

/** A PUT adds entries to the metadata of the chosen instances, or of all, and a DELETE removes them. Returns their names. */
export async function changeMetadata(c: Context<NacosApp>): Promise<string[]> {
  const { registry, key } = serviceOf(c)
  const { metadata: entries, instances } = paramsOf(c, Batch)
  const chosen = new Set(instances)
  const targets = ((await registry.view(key))?.instances ?? []).filter(
    (instance) => chosen.size === 0 || chosen.has(instanceIdOf(instance)),
  )
  const changes = targets.map((instance) => {
    const kept = Object.fromEntries(Object.entries(instance.metadata).filter(([name]) => !Object.hasOwn(entries, name)))
    const metadata = c.req.method === 'PUT' ? { ...kept, ...entries } : kept
    return { id: instanceIdOf(instance), ...parseFields(Changed, { metadata }) }
  })
  const updated = new Set(await registry.setMetadata(key, changes))
  return targets
    .filter((instance) => updated.has(instanceIdOf(instance)))
    .map(
      ({ ip, port, cluster, ephemeral }) => `${ip}:${port}:unknown:${cluster}:${ephemeral ? 'ephemeral' : 'persist'}`,
    )
}
