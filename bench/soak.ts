// Memory over ten minutes of the full path, while the routes are published anew every minute. Needs Linux and wrk.
import { once } from 'node:events'
import * as z from 'zod'
import { scriptNameOf, type WorkerName } from '../cli/workers.ts'
import { type Bench, withEcho, withPlatform } from './platform.ts'
import { publishFullPath } from './speed/full-path.ts'
import { Workerd } from './workerd.ts'
import { median, wrk } from './wrk.ts'

const MINUTES = Number(process.argv[2] ?? 10)
const MAX_GROWTH = 1.1
const WATCHED = ['gateway', 'control', 'sso'] as const

const Answer = z.object({ id: z.number(), result: z.record(z.string(), z.number()).default({}) })

/** What an isolate still holds after a full collection, which taking a heap snapshot forces. */
async function heapMiB({ platform }: Bench, worker: WorkerName): Promise<number> {
  const socket = new WebSocket(new URL(`/core:user:${scriptNameOf(worker)}`, await platform.getInspectorURL()).href)
  await once(socket, 'open')
  const ask = (id: number, method: string): Promise<number> =>
    new Promise((resolve) => {
      socket.onmessage = ({ data }) => {
        const answer = Answer.safeParse(JSON.parse(String(data))).data
        const { usedSize = 0, embedderHeapUsedSize = 0, backingStorageSize = 0 } = answer?.result ?? {}
        if (answer?.id === id) resolve(usedSize + embedderHeapUsedSize + backingStorageSize)
      }
      socket.send(JSON.stringify({ id, method }))
    })
  await ask(1, 'HeapProfiler.takeHeapSnapshot')
  const bytes = await ask(2, 'Runtime.getHeapUsage')
  socket.close()
  return bytes / 2 ** 20
}

async function soak(bench: Bench): Promise<void> {
  const { toEveryRoute } = await publishFullPath(bench)
  const workerd = new Workerd()
  const readings: Record<string, number>[] = []
  for (let minute = 1; minute <= MINUTES; minute++) {
    await bench.publish('routes/changing', [{ uri: 'lb://echo', predicates: [`Path=/minute/${minute}`] }])
    const { requests } = await wrk({ origin: bench.origin, requests: toEveryRoute, seconds: 60 })
    const reading: Record<string, number> = { process: workerd.residentMiB }
    for (const worker of WATCHED) reading[worker] = await heapMiB(bench, worker)
    readings.push(reading)
    const sizes = Object.entries(reading).map(([name, miB]) => `${name} ${miB.toFixed(1)}`)
    console.log(`minute ${minute}: ${requests} requests; MiB: ${sizes.join(', ')}`)
  }
  for (const name of ['process', ...WATCHED]) {
    const series = readings.map((reading) => reading[name] ?? 0)
    const growth = median(series.slice(-3)) / median(series.slice(1, 4))
    console.log(`${name}, the last three minutes against minutes 2 to 4: ${growth.toFixed(2)} (at most ${MAX_GROWTH})`)
    if (!(growth <= MAX_GROWTH)) process.exitCode = 1
  }
}

await withPlatform(withEcho, soak, { inspectorPort: 0 })
