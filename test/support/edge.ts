import { onTestFinished, vi } from 'vitest'
import { Decisions } from '../../bench/edge/decisions.ts'
import { Edge } from '../../bench/edge/edge.ts'
import { LeaseServer } from '../../workers/control/guard/lease-server.ts'

/** The simulated edge with its isolates warm, and calls that a test makes one by one. */
export async function startEdge({ relayed = false, ...options }) {
  const edge = new ScriptedEdge({ settings: { relayFromIsolates: relayed ? 1 : 1000 }, ...options })
  onTestFinished(() => {
    edge.decisions[Symbol.dispose]()
    edge[Symbol.dispose]()
  })
  for (const { place, config } of edge.isolates) edge.clock.on(place, () => config.get().catch(() => {}))
  await edge.settle(1000)
  return edge
}

class ScriptedEdge extends Edge {
  decisions = new Decisions(this.clock)
  /** What became of each call: `{at, offeredAt, isolate, entry}`, where `entry` may be a refusal. */
  calls = []

  call(isolate, { rtMs = 5, result = 'ok', plan, ...call } = {}) {
    const { place, guard, config } = this.isolates[isolate]
    const offeredAt = this.clock.now
    const base = { resource: 'r', origin: 'anonymous', entrance: 'r', inbound: true, count: 1, traffic: 0 }
    return this.clock.on(place, async () => {
      if (!config.peek(Date.now())) config.get().catch(() => {})
      const entry = await (plan ? guard.enterWith({ ...base, ...call }, plan) : guard.enter({ ...base, ...call }))
      const record = { at: this.clock.now, offeredAt, isolate, entry }
      this.calls.push(record)
      if (entry.pass && Number.isFinite(rtMs)) setTimeout(() => entry.exit(result), rtMs)
      return record
    })
  }

  /** Offers calls at random moments. Low-numbered isolates get more of them than the rest. */
  async offer(perSecond, seconds, make = () => ({})) {
    const gap = () => (-Math.log(1 - this.random()) * 1000) / perSecond
    let next = gap()
    await this.clock.advance(seconds * 1000, () => {
      for (; next < 1; next += gap()) this.call(Math.floor(this.random() ** 2 * this.isolates.length), make())
      next--
    })
  }

  settle(ms = 2000) {
    return this.clock.advance(ms)
  }

  restart(kind) {
    for (const host of this.hosts(kind)) host.restart()
  }

  cutOff(isolate) {
    this.network.cutOff.add(this.isolates[isolate].place)
  }

  /** Makes the owners of the cells that match `fail` or `hang`. */
  breakOwners(cells, mode) {
    const { exchange } = LeaseServer.prototype
    vi.spyOn(LeaseServer.prototype, 'exchange').mockImplementation(function (batch) {
      if (!cells.test(batch.parcels[0]?.question.cell)) return exchange.call(this, batch)
      return mode === 'fail' ? Promise.reject(new Error('overloaded')) : new Promise(() => {})
    })
  }

  callsTo(kind) {
    return this.hosts(kind)
      .flatMap(({ calls }) => [...calls.values()])
      .reduce((sum, calls) => sum + calls, 0)
  }

  get passed() {
    return this.calls.filter(({ entry }) => entry.pass)
  }
}
