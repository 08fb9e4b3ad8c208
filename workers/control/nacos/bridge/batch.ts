import type { Context } from 'hono'
import * as z from 'zod'
import { readJson } from '#shared/base/http/body.ts'
import { parseFields } from '#shared/base/http/fields.ts'
import { Problem } from '#shared/base/http/problem.ts'
import { MAX_BRIDGE_BODY_BYTES, MAX_BRIDGE_ITEMS, type Outcome } from '#shared/contracts/nacos-bridge.ts'
import { Namespace } from '../../names.ts'
import type { NacosApp } from '../params.ts'
import { success } from '../result.ts'

const Batch = z.object({ namespace: Namespace, items: z.array(z.unknown()).max(MAX_BRIDGE_ITEMS) })

export async function readBatch(c: Context<NacosApp>): Promise<z.output<typeof Batch>> {
  return parseFields(Batch, await readJson(c.req.raw, MAX_BRIDGE_BODY_BYTES))
}

/** Runs the items that `parse` accepts in one go. `run` gives a value or a Problem for each, in order. */
export async function answerEach<Item>(
  c: Context<NacosApp>,
  parse: (item: unknown, namespace: string) => Item,
  run: (items: Item[], namespace: string) => Promise<unknown[]>,
): Promise<Response> {
  const { namespace, items } = await readBatch(c)
  const parsed = items.map((item) => {
    try {
      return parse(item, namespace)
    } catch (error) {
      if (error instanceof Problem) return error
      throw error
    }
  })
  const accepted = parsed.filter((item): item is Item => !(item instanceof Problem))
  const results = (await run(accepted, namespace)).values()
  return c.json(success(parsed.map((item) => outcomeOf(item instanceof Problem ? item : results.next().value))))
}

function outcomeOf(result: unknown): Outcome {
  if (!(result instanceof Problem)) return { value: result ?? null }
  return { refused: { status: result.status === 403 ? 403 : 400, message: result.message } }
}
