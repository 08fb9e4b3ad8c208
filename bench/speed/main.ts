// The gateway's full path against other ways to do its job. Needs Linux, wrk and nginx. See docs/performance.md.
import { execFileSync } from 'node:child_process'
import { cpus } from 'node:os'
import { parseArgs } from 'node:util'
import { bundleSizes, coldStart } from './cold-start.ts'
import { CONTESTANTS, type Contestant, type Measured, medianOf, race, ratioOf } from './race.ts'

const { values: flags } = parseArgs({
  options: {
    json: { type: 'boolean' },
    rounds: { type: 'string', default: '9' },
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
const shipped = (field: keyof Measured): number => medianOf(raced, 'as shipped', field)
const against = (name: Contestant, other: Contestant): number => ratioOf(raced, name, other, 'perSecond')

const figures = [
  { name: 'As shipped, against headers only', value: against('as shipped', 'headers only'), atLeast: 0.75 },
  { name: 'As shipped, against the log off', value: against('as shipped', 'log off'), atLeast: 0.9 },
  { name: 'As shipped, against the usual Workers design', value: against('as shipped', 'usual') },
  { name: 'Log off, against the usual Workers design', value: against('log off', 'usual'), atLeast: 2 },
  { name: 'Log off, against Fastify', value: against('log off, to HTTP', 'fastify'), atLeast: 0.9 },
  { name: 'Log off, against Fastify with a token cache', value: against('log off, to HTTP', 'fastify, cached') },
  { name: 'Log off, against nginx', value: against('log off, to HTTP', 'nginx') },
  { name: 'Headers only, against bare forwarding', value: against('headers only', 'bare') },
  { name: 'Bare forwarding to HTTP, against Fastify', value: against('bare to HTTP', 'fastify') },
  {
    name: '99th percentile, against bare forwarding',
    value: ratioOf(raced, 'as shipped', 'bare', 'p99Ms'),
    atMost: 1.3,
  },
  { name: 'Refusing a flood, against serving it', value: against('refusing', 'log off'), atLeast: 1 },
  { name: 'Orders, against the first release', value: against('orders', 'orders, first release'), atLeast: 2 },
  { name: 'Object calls for each request', value: shipped('objectCalls'), atMost: 0.02 },
  { name: 'KV reads for each request', value: shipped('kvReads'), atMost: 0 },
  { name: 'D1 queries in the background, for each request', value: shipped('d1Queries') },
  { name: 'Ms of CPU for each request', value: shipped('cpuMs') },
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
