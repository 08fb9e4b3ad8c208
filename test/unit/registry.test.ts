import * as fc from 'fast-check'
import { zipSync } from 'fflate'
import { expect, test } from 'vitest'
import { Problem } from '#shared/base/http/problem.ts'
import { formatChanged, parseListening } from '../../workers/control/nacos/listening.ts'
import { readZip, ZipError } from '../../workers/control/nacos/zip.ts'
import { ServiceManager } from '../../workers/control/registry/service-manager.ts'

const KEY = 'G@@s'
const instanceAt = (port) => ({
  ip: 'a',
  port,
  cluster: 'C',
  weight: 1,
  healthy: true,
  enabled: true,
  ephemeral: true,
  metadata: {},
})

function storage() {
  const rows = new Map()
  const kept = {
    writes: 0,
    list: ({ prefix }) =>
      [...rows].filter(([name]) => name.startsWith(prefix)).map(([name, value]) => [name, structuredClone(value)]),
    put: (name, value) => ++kept.writes && rows.set(name, structuredClone(value)),
    delete: (name) => ++kept.writes && rows.delete(name),
  }
  return kept
}

const healthAt = (manager, now) => manager.view(KEY, now).instances.map(({ healthy }) => healthy)

test('an instance is unhealthy after 15 s of silence, and gone after 30 s', () => {
  const manager = new ServiceManager(storage(), 0)
  manager.register(KEY, instanceAt(1), 0)
  expect([15_000, 15_001, 30_000, 30_001].map((now) => healthAt(manager, now))).toEqual([[true], [false], [false], []])
})

test('beats and sweeps write nothing while all is well', () => {
  const kept = storage()
  const manager = new ServiceManager(kept, 0)
  manager.register(KEY, instanceAt(1), 0)
  const { writes } = kept
  for (let now = 0; now < 600_000; now += 5000) {
    expect(manager.beat(KEY, 'a#1#C', now)).toBeDefined()
    manager.sweep(now)
  }
  expect(kept.writes).toBe(writes)
})

test('restarts never harm an instance that beats, and never revive one that was found dead', async () => {
  const survives = fc.property(fc.array(fc.boolean(), { minLength: 20, maxLength: 40 }), (restarts) => {
    const kept = storage()
    let manager = new ServiceManager(kept, 0)
    for (const port of [1, 2]) manager.register(KEY, instanceAt(port), 0)
    let wasDead = false
    for (const [tick, restart] of restarts.entries()) {
      const now = (tick + 1) * 5000
      if (restart) manager = new ServiceManager(kept, now)
      const [beating, silent = false] = healthAt(manager, now)
      expect([beating, wasDead && silent]).toEqual([true, false])
      wasDead = !silent
      manager.beat(KEY, 'a#1#C', now)
      manager.sweep(now)
    }
  })
  await fc.assert(survives, { seed: 41 })
})

test('a list of listeners is read and echoed, or refused', async () => {
  const written = fc.string({
    unit: fc.constantFrom('a', 'G', '.', '\x01', '\x02', '\x02', '%02', '/', ' '),
    maxLength: 14,
  })
  const reads = fc.property(written, (text) => {
    try {
      const listening = parseListening(text)
      expect(decodeURIComponent(formatChanged(listening)).split('\x01')).toHaveLength(listening.length + 1)
    } catch (error) {
      expect(error).toBeInstanceOf(Problem)
    }
  })
  await fc.assert(reads, { seed: 42, numRuns: 2000 })
})

test('a damaged zip is read within its limits, or refused', async () => {
  const zip = zipSync({ 'G/a': new Uint8Array(900).fill(97), 'G/b': Uint8Array.of(1, 2, 3) }, { mtime: '2026-01-01' })
  const reads = fc.property(
    fc.array(fc.tuple(fc.nat(zip.length - 1), fc.nat(255)), { maxLength: 3 }),
    fc.nat(3),
    (edits, cut) => {
      const bytes = zip.slice(0, zip.length - (cut === 3 ? 40 : 0))
      for (const [at, value] of edits) bytes[at] = value
      try {
        const files = readZip(bytes, { entries: 5, entryBytes: 1000, totalBytes: 1000 })
        expect([...files.values()].reduce((sum, file) => sum + file.length, 0)).toBeLessThanOrEqual(1000)
      } catch (error) {
        expect(error).toBeInstanceOf(ZipError)
      }
    },
  )
  await fc.assert(reads, { seed: 43, numRuns: 1000 })
})
