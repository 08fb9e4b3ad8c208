import { vi } from 'vitest'
import { GuardClient } from '#shared/guard/client/guard-client.ts'
import { Ledger } from '#shared/guard/lease/ledger.ts'
import { readRules } from '#shared/guard/rules/read-rules.ts'
import { emptyRuleBook } from '#shared/guard/rules/rule-book.ts'
import { GuardSettings } from '#shared/guard/settings.ts'

export const START = Date.UTC(2026, 0, 1)

export function seededRandom(seed) {
  let state = seed
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    return state / 2 ** 32
  }
}

export function ruleBook(rules) {
  const book = emptyRuleBook()
  for (const [type, list] of Object.entries(rules)) book[type] = readRules(type, list).rules
  return book
}

/** Real guard clients and real ledgers, joined by a network with delays, on vitest's fake clock. */
export class Edge {
  ledgers = new Map()
  messages = 0
  /** What became of each call: `{at, offeredAt, isolate, entry}`, where `entry` may be a refusal. */
  calls = []
  /** Isolates whose messages get no answer. */
  cutOff = new Set()

  constructor({ rules, isolates, rttMs: [fastest, slowest], seed = 1 }) {
    vi.useFakeTimers({ now: START })
    this.random = seededRandom(seed)
    this.clients = Array.from({ length: isolates }, (_, isolate) => {
      const rttMs = fastest + this.random() * (slowest - fastest)
      const ownerOf = (cell) => ({ exchange: (message) => this.#carry(isolate, cell, message, rttMs) })
      const client = new GuardClient('app', { ownerOf, report: async () => {}, waitUntil: () => {} })
      client.configure(ruleBook(rules), GuardSettings.parse({}))
      return client
    })
  }

  async #carry(isolate, cell, message, rttMs) {
    const travel = () => new Promise((resolve) => setTimeout(resolve, Math.round(rttMs * (0.3 + 0.4 * this.random()))))
    const sent = structuredClone(message)
    await travel()
    if (this.cutOff.has(isolate)) return new Promise(() => {})
    this.messages++
    if (!this.ledgers.has(cell)) this.ledgers.set(cell, new Ledger())
    const reply = this.ledgers.get(cell).exchange(sent, Date.now())
    await travel()
    return reply
  }

  async call(isolate, { rtMs = 5, result = 'ok', ...call } = {}) {
    const offeredAt = Date.now()
    const base = { resource: 'r', origin: 'anonymous', entrance: 'r', inbound: true, count: 1, traffic: 0 }
    const entry = await this.clients[isolate].enter({ ...base, ...call })
    const record = { at: Date.now(), offeredAt, isolate, entry }
    this.calls.push(record)
    if (entry.pass && Number.isFinite(rtMs)) setTimeout(() => entry.exit(result), rtMs)
    return record
  }

  /** Offers calls at random moments. Low-numbered isolates get more of them than the rest. */
  async offer(perSecond, seconds, make = () => ({})) {
    const gap = () => (-Math.log(1 - this.random()) * 1000) / perSecond
    for (let ms = 0, next = gap(); ms < seconds * 1000; ms++) {
      for (; next < ms + 1; next += gap()) this.call(Math.floor(this.random() ** 2 * this.clients.length), make())
      await vi.advanceTimersByTimeAsync(1)
    }
  }

  async settle(ms = 2000) {
    await vi.advanceTimersByTimeAsync(ms)
  }

  get passed() {
    return this.calls.filter(({ entry }) => entry.pass)
  }
}
