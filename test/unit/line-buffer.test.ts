import { Writable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { LineBuffer } from '../../cli/local/line-buffer.ts'

const CAPACITY = 64
const NOTICE = '{"event":"output_dropped","lines":1000}\n'

test('every line is either passed on whole and in order, or counted where it is missing', async () => {
  const step = fc.oneof(fc.constant('read'), fc.array(fc.nat(80), { minLength: 1, maxLength: 3 }))
  const property = fc.asyncProperty(fc.array(step, { maxLength: 60, size: 'max' }), async (steps) => {
    const [written, waiting] = [[], []]
    let text = ''
    const sink = new Writable({
      write(chunk, _, done) {
        text += chunk
        waiting.push(done)
      },
    })
    const buffer = new LineBuffer(sink, CAPACITY)
    const read = () => setImmediate(waiting.shift()?.())
    for (const each of steps) {
      if (each === 'read') await read()
      else {
        const lines = each.map((length, index) => `${written.length + index}é${'.'.repeat(length)}`)
        written.push(...lines)
        buffer.write(Buffer.from(`${lines.join('\n')}\n`))
      }
      expect(sink.writableLength).toBeLessThanOrEqual(CAPACITY + NOTICE.length)
    }
    while (waiting.length > 0) await read()

    let next = 0
    for (const line of text.split('\n').slice(0, -1)) {
      if (line.startsWith('{')) next += JSON.parse(line).lines
      else expect(line).toBe(written[next++])
    }
    expect(next).toBe(written.length)
  })
  await fc.assert(property, { seed: 1 })
})

test('a reader that fails does not fail the writer', async () => {
  const sink = new Writable({ write: (_chunk, _, done) => done(new Error('EPIPE')) })
  const buffer = new LineBuffer(sink, CAPACITY)
  for (let line = 0; line < 3; line++) await setImmediate(buffer.write(Buffer.from('lost\n')))
  await expect(buffer.end()).resolves.toBeUndefined()
})
