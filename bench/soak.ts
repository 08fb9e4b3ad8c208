// workerd's memory over ten minutes of the full path, while the routes are published anew every minute. Needs wrk.
import { withEcho, withPlatform } from './platform.ts'
import { publishFullPath } from './speed/full-path.ts'
import { Workerd } from './workerd.ts'
import { median, wrk } from './wrk.ts'

const MINUTES = 10
const MAX_GROWTH = 1.1

await withPlatform(withEcho, async (bench) => {
  const { toEveryRoute } = await publishFullPath(bench)
  const workerd = new Workerd()
  const readings: number[] = []
  for (let minute = 1; minute <= MINUTES; minute++) {
    await bench.publish('routes/changing', [{ uri: 'lb://echo', predicates: [`Path=/minute/${minute}`] }])
    const samples: number[] = []
    const sampling = setInterval(() => samples.push(workerd.residentMiB), 1000)
    const { requests } = await wrk({ origin: bench.origin, requests: toEveryRoute, seconds: 60 }).finally(() =>
      clearInterval(sampling),
    )
    readings.push(median(samples))
    console.log(`minute ${minute}: ${requests} requests, ${median(samples).toFixed(0)} MiB`)
  }
  const growth = median(readings.slice(-3)) / median(readings.slice(1, 4))
  console.log(`the last three minutes against minutes 2 to 4: ${growth.toFixed(2)} (target: at most ${MAX_GROWTH})`)
  process.exitCode = growth <= MAX_GROWTH ? 0 : 1
})
