import { setTimeout } from 'node:timers/promises'
import { onTestFinished } from 'vitest'
import { WorkerClock } from '../../bench/worker-clock.ts'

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

export class TestClock extends WorkerClock {
  async skipToNext(periodMs, slowdown) {
    await this.settle()
    await this.set((Math.floor(this.now() / periodMs) + 1) * periodMs, slowdown)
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
    return this.set(this.now(), 1)
  }
}
