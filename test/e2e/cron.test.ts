import { convertV4MiniflareOptions, Miniflare } from 'miniflare'
import { expect, onTestFinished, test } from 'vitest'
import { fireTrigger } from '../../cli/local/cron.ts'

test('a trigger reaches its own worker with its own expression, and a failed run is an error', async () => {
  const logs = []
  const workers = ['first', 'second'].map((name) => ({
    name,
    modules: true,
    compatibilityDate: '2026-12-01',
    script: `export default { scheduled({ cron }) { if (cron === '0 0 * * *') throw new Error('no'); console.log('${name}', cron) } }`,
  }))
  const handleStructuredLogs = ({ message }) => logs.push(message)
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({ port: 0, cf: false, unsafeTriggerHandlers: true, handleStructuredLogs, workers }),
  )
  onTestFinished(() => miniflare.dispose())
  const { origin } = await miniflare.ready

  await fireTrigger(origin, { script: 'second', cron: '*/5 3 * * 2#1' })
  await fireTrigger(origin, { script: 'first', cron: '17 * * * *' })
  await expect.poll(() => logs).toEqual(['second */5 3 * * 2#1', 'first 17 * * * *'])
  await expect(fireTrigger(origin, { script: 'second', cron: '0 0 * * *' })).rejects.toThrow('exception')
})
