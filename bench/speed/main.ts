// The gateway's full path against other ways to do its job. Needs Linux, wrk and nginx. See docs/performance.md.
import { execFileSync } from 'node:child_process'
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { bundleSizes, coldStart } from './cold-start.ts'
import { CONTESTANTS, medianOf, race, ratioOf } from './race.ts'

/** US dollars for a million, past what the Paid plan includes. A read of a log of withdrawals scans about two rows. */
const PRICES = { request: 0.3, cpuMs: 0.02, objectCall: 0.15, kvRead: 0.5, d1Query: 0.002 }

const { values: flags } = parseArgs({
  options: {
    json: { type: 'boolean' },
    rounds: { type: 'string', default: '7' },
    seconds: { type: 'string', default: '4' },
    only: { type: 'string', multiple: true },
  },
})

for (const tool of ['wrk', 'nginx', 'pgrep']) {
  try {
    execFileSync('which', [tool])
  } catch {
    console.error(`This benchmark needs ${tool} on PATH.`)
    process.exit(2)
  }
}

const raced = await race({ rounds: Number(flags.rounds), seconds: Number(flags.seconds), only: flags.only })
const cold = flags.only ? undefined : await coldStart()
const full = (field: Parameters<typeof medianOf>[2]): number => medianOf(raced, 'full', field)

const figures = [
  { name: 'Throughput against bare forwarding', value: ratioOf(raced, 'full', 'bare', 'perSecond'), atLeast: 0.85 },
  { name: '99th percentile against bare forwarding', value: ratioOf(raced, 'full', 'bare', 'p99Ms'), atMost: 1.3 },
  { name: 'Headers alone against bare forwarding', value: ratioOf(raced, 'headers only', 'bare', 'perSecond') },
  { name: 'Against the usual Workers design', value: ratioOf(raced, 'full', 'usual', 'perSecond'), atLeast: 2 },
  { name: 'Against Fastify', value: ratioOf(raced, 'full to HTTP', 'fastify', 'perSecond'), atLeast: 0.9 },
  { name: 'Against Fastify with a token cache', value: ratioOf(raced, 'full to HTTP', 'fastify, cached', 'perSecond') },
  { name: 'Bare forwarding to HTTP against Fastify', value: ratioOf(raced, 'bare to HTTP', 'fastify', 'perSecond') },
  { name: 'Against nginx', value: ratioOf(raced, 'full to HTTP', 'nginx', 'perSecond') },
  { name: 'Refusing a flood, against serving it', value: ratioOf(raced, 'refusing', 'full', 'perSecond'), atLeast: 1 },
  { name: 'Object calls for each request', value: full('objectCalls'), atMost: 0.02 },
  { name: 'KV reads for each request', value: full('kvReads'), atMost: 0 },
  { name: 'D1 queries in the background, for each request', value: full('d1Queries') },
  {
    name: 'Dollars for a million requests',
    value:
      PRICES.request +
      PRICES.cpuMs * full('cpuMs') +
      PRICES.objectCall * full('objectCalls') +
      PRICES.kvRead * full('kvReads') +
      PRICES.d1Query * full('d1Queries'),
  },
  { name: "The gateway's startup, ms of CPU", value: cold?.startupMs ?? Number.NaN, atMost: 50 },
  { name: 'Its first request, ms of CPU in all workers', value: cold?.firstRequestMs ?? Number.NaN },
]
  .filter(({ value }) => !flags.only || !Number.isNaN(value))
  .map(({ name, value, atLeast, atMost }) => ({
    name,
    value: Number(value.toPrecision(3)),
    target: atLeast === undefined ? (atMost === undefined ? '' : `at most ${atMost}`) : `at least ${atLeast}`,
    isMet: value >= (atLeast ?? 0) && value <= (atMost ?? Number.POSITIVE_INFINITY),
  }))

const contestants = CONTESTANTS.filter((name) => flags.only?.includes(name) ?? true).map((name) => ({
  name,
  perSecond: Math.round(medianOf(raced, name, 'perSecond')),
  p99Ms: Number(medianOf(raced, name, 'p99Ms').toFixed(1)),
  objectCalls: Number(medianOf(raced, name, 'objectCalls').toPrecision(2)),
}))

if (flags.json) {
  const hardware = `${cpus().length} × ${cpus()[0]?.model}`
  console.log(JSON.stringify({ hardware, figures, contestants, bundles: bundleSizes(), ...raced }, null, 2))
} else {
  for (const table of [contestants, bundleSizes(), figures]) console.table(table)
  for (const line of raced.voided) console.log(`Void: ${line}`)
}
process.exitCode = figures.every(({ isMet }) => isMet) ? 0 : 1
