// Round trips and cost with thin traffic, far from the stores. See docs/performance.md.
import { parseArgs } from 'node:util'
import { HOST } from '../../cli/local/listener.ts'
import { monthlyBill, type Usage } from '../bill.ts'
import { ownerTokens, withEcho, withPlatform } from '../platform.ts'
import { WorkerClock } from '../worker-clock.ts'
import { Distance } from './distance.ts'
import { idleUsage } from './idle.ts'
import { type FarSite, publishRoutes } from './site.ts'
import { measureStorage } from './storage.ts'
import { sendThinTraffic } from './thin-traffic.ts'
import { countTrips, type State, TRIP_CASES } from './trips.ts'

/** The most object calls and alarms for each request, by the number of isolates. */
const FLEETS = [
  { isolates: 10, most: 1.5 },
  { isolates: 60, most: 2.5 },
]

/** Assumed, for all workers together. Code that runs this seldom is cold, and here it cannot be told from the harness. */
const CPU_MS_PER_REQUEST = 3

const { values: flags } = parseArgs({
  options: { seconds: { type: 'string', default: '120' }, seed: { type: 'string', default: '1' } },
})

const figures: { name: string; counted: number; 'at most': number; isMet: boolean }[] = []
const note = (name: string, counted: number, most: number): void =>
  void figures.push({ name, counted: Number(counted.toPrecision(3)), 'at most': most, isMet: counted <= most })
const calls: Record<string, Record<string, string>> = {}
const bills: Record<string, object> = {}
const bill = (name: string, usage: Omit<Usage, 'cpuMs'>): void => {
  bills[name] = monthlyBill({ ...usage, cpuMs: usage.requests * CPU_MS_PER_REQUEST })
}
let storage = {}

await withFarSite(2, async (site, entryUrl) => {
  bill('idle', await idleUsage(site, entryUrl))
  for (const tripCase of TRIP_CASES) {
    console.error(tripCase.name)
    const counted = await countTrips(site, tripCase)
    for (const [state, most] of Object.entries(tripCase.targets))
      note(`${tripCase.name}, ${state}: round trips in series`, counted[state as State] ?? Number.NaN, most)
  }
  storage = await measureStorage(site)
})

for (const { isolates, most } of FLEETS) {
  const name = `${isolates} isolates`
  console.error(`Thin traffic over ${name}`)
  await withFarSite(isolates, async (site) => {
    const { usage, objectCalls, timerMs } = await sendThinTraffic(
      site,
      isolates,
      Number(flags.seconds),
      Number(flags.seed),
    )
    note(`${name}: object calls and alarms for each request`, usage.objectCalls / usage.requests, most)
    note(`${name}: ms of object time billed for a timer alone`, timerMs, 0)
    calls[name] = Object.fromEntries(Object.entries(objectCalls).map(([to, share]) => [to, share.toFixed(2)]))
    bill(name, usage)
  })
}

const tables = {
  'What an order of three lines adds': storage,
  'Object calls for each request': calls,
  'Use in a second, and dollars in a month': bills,
  Targets: figures,
}
for (const [title, table] of Object.entries(tables)) {
  console.log(title)
  console.table(table)
}
process.exitCode = figures.every(({ isMet }) => isMet) ? 0 : 1

async function withFarSite(copies: number, run: (site: FarSite, entryUrl: string) => Promise<void>): Promise<void> {
  const [distance, clock] = [new Distance(), new WorkerClock()]
  const names = Array.from({ length: copies }, (_, copy) => `copy-${copy}`)
  await withPlatform(
    (workers) => {
      for (const worker of Object.values(workers)) distance.attach(worker)
      const all = withEcho(workers)
      const open = { unsafeDirectSockets: [{ host: HOST, port: 0 }] }
      return clock.install([...all, ...names.map((name) => ({ ...workers.gateway, ...open, name }))])
    },
    async (bench) => {
      const { platform, publish } = bench
      await clock.connect(platform)
      const origins = await Promise.all(names.map(async (name) => (await platform.unsafeGetDirectURL(name)).origin))
      const [token = ''] = await ownerTokens(bench, 'demo-harbour')
      const site = { origins, distance, clock, token, publish }
      await publishRoutes(site)
      await run(site, (await platform.ready).origin)
    },
    { unsafeTriggerHandlers: true, handleStructuredLogs: ({ message }) => distance.hear(message) },
  )
}
