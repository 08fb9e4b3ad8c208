import { dirname, join, relative } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { onTestFinished, vi } from 'vitest'
import { HOST } from '../../cli/local/listener.ts'
import { call } from './http.ts'

/** The last resort, for when there is no condition to wait for and no clock to move. */
export function realWait(ms, reason) {
  if (!reason) throw new Error('Say why real time has to pass')
  return setTimeout(ms)
}

/** Sends calls at an even rate. */
export function steadily(perSecond, seconds, send) {
  const sendInTurn = (_, turn) => realWait((1000 * turn) / perSecond, 'the rate is the load').then(() => send(turn))
  return Promise.all(Array.from({ length: perSecond * seconds }, sendInTurn))
}

const inIsolate = (setting) => `
  import { env, WorkerEntrypoint } from 'cloudflare:workers'
  const realNow = Date.now
  let setting = ${JSON.stringify(setting)}
  Date.now = () => Math.floor(setting.at + (realNow() - setting.realAt) / setting.slowdown)

  export const withAlarms = (Base) => class extends Base {
    constructor(ctx, env) {
      const setAlarm = ctx.storage.setAlarm.bind(ctx.storage)
      ctx.storage.setAlarm = (at) => setAlarm(realNow() + (at - Date.now()))
      super(ctx, env)
    }
  }

  const messages = { sent: 0, answered: 0 }
  for (const objects of [env.GUARD, env.RELAY].filter(Boolean)) {
    const getByName = objects.getByName.bind(objects)
    const counted = (stub, method) => async (batch) => {
      messages.sent++
      try { return await stub[method](batch) } finally { messages.answered++ }
    }
    objects.getByName = (name) => {
      const stub = getByName(name)
      return { exchange: counted(stub, 'exchange'), handle: counted(stub, 'handle') }
    }
  }

  // A message that waits for its turn to be sent shows only as a short timer. One may die with its request.
  const shortTimers = new Set()
  const real = { setTimeout: setTimeout.bind(globalThis), clearTimeout: clearTimeout.bind(globalThis) }
  globalThis.setTimeout = (run, ms = 0, ...args) => {
    const timer = { lostAt: realNow() + ms + 1000 }
    const id = real.setTimeout(() => { shortTimers.delete(timer); run(...args) }, ms)
    timer.clear = () => { shortTimers.delete(timer); real.clearTimeout(id) }
    if (ms <= 200 && env.CONTROL) shortTimers.add(timer)
    return timer
  }
  globalThis.clearTimeout = (timer) => timer?.clear()

  export class TestClock extends WorkerEntrypoint {
    set(next) {
      setting = next ?? setting
      for (const timer of shortTimers) if (realNow() > timer.lostAt) shortTimers.delete(timer)
      return { ...messages, waiting: shortTimers.size }
    }
  }`

const DISTRIBUTOR = `
  export default {
    async fetch(request, env) {
      const { setting } = await request.json()
      return Response.json(await Promise.all(Object.values(env).map((isolate) => isolate.set(setting))))
    },
  }`

/**
 * What `Date.now()` reads in every bundled worker of a stack. It runs like the real clock until a test moves it
 * forward or slows it down. Timers and alarms still take real time.
 */
export class WorkerClock {
  #setting = { at: 0, realAt: 0, slowdown: 1 }
  #url

  /** Returns the workers with the clock in them, and the one that passes its settings on. */
  install(workers) {
    const isBundled = ({ modules }) => Array.isArray(modules)
    const bindings = workers.filter(isBundled).map(({ name }) => [name, { name, entrypoint: 'TestClock' }])
    return [
      ...workers.map((worker) => (isBundled(worker) ? this.#installIn(worker) : worker)),
      {
        name: 'clock',
        modules: true,
        script: DISTRIBUTOR,
        compatibilityDate: workers[0].compatibilityDate,
        serviceBindings: Object.fromEntries(bindings),
        unsafeDirectSockets: [{ host: HOST, port: 0 }],
      },
    ]
  }

  async connect(miniflare) {
    this.#url = (await miniflare.unsafeGetDirectURL('clock')).href
  }

  now() {
    const { at, realAt, slowdown } = this.#setting
    return Math.floor(at + (Date.now() - realAt) / slowdown)
  }

  /** Waits until the guard has no message under way, so that its objects know how the calls so far have ended. */
  async settle() {
    let before
    const isQuiet = async () => {
      const { json, text } = await call('POST', this.#url, { body: {} })
      const isUnchanged = text === before
      before = text
      return isUnchanged && json.every(({ sent, answered, waiting }) => sent === answered && waiting === 0)
    }
    await vi.waitUntil(isQuiet, { timeout: 20_000, interval: 20 })
  }

  /** It settles first, because a message that was under way would miss its deadline. */
  async skip(ms) {
    await this.settle()
    await this.#set(this.now() + ms)
  }

  async skipToNext(periodMs, slowdown) {
    await this.settle()
    await this.#set((Math.floor(this.now() / periodMs) + 1) * periodMs, slowdown)
  }

  /**
   * Goes to the start of the next second and crawls for the rest of the test, so that a burst falls into one window
   * however busy the machine is. It cannot stand still: the guard spaces its messages by this clock.
   */
  async crawlFromNextSecond(slowdown = 10) {
    onTestFinished(() => this.resume())
    await this.skipToNext(1000, slowdown)
  }

  resume() {
    return this.#set(this.now(), 1)
  }

  async #set(at, slowdown = this.#setting.slowdown) {
    this.#setting = { at, realAt: Date.now(), slowdown }
    const { status, text } = await call('POST', this.#url, { body: { setting: this.#setting } })
    if (status !== 200) throw new Error(`The clock was not set: ${text}`)
  }

  #installIn(worker) {
    const folder = dirname(worker.modules[0].path)
    const main = `./${relative(folder, worker.modules[0].path)}`
    const objects = Object.values(worker.durableObjects ?? {}).filter(({ scriptName }) => !scriptName)
    const entry = [
      "import { withAlarms } from './clock.js'; export { TestClock } from './clock.js'",
      `import * as main from '${main}'; export * from '${main}'; export default main.default`,
      ...objects.map(({ className }) => `export const ${className} = withAlarms(main.${className})`),
    ].join('\n')
    const modules = [
      { type: 'ESModule', path: join(folder, 'clock-entry.js'), contents: entry },
      { type: 'ESModule', path: join(folder, 'clock.js'), contents: inIsolate(this.#setting) },
    ]
    return { ...worker, modules: [...modules, ...worker.modules] }
  }
}
