import { mkdtempSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { loadSecrets } from '../../cli/local/secrets.ts'
import { Crowd } from '../support/faults.ts'
import { call, deadAddress } from '../support/http.ts'
import { shopApi } from '../support/people.ts'
import { background } from '../support/processes.ts'
import { accessTokens, backOfficeVisitor } from '../support/sign-in.ts'
import { Stack } from '../support/stack.ts'
import { realWait } from '../support/time.ts'
import { expectTradeToBeWhole, newTrade } from '../support/trade.ts'

test('SIGKILL in the middle of orders, three times over, loses nothing that was acknowledged', {
  timeout: 180_000,
}, async ({ onTestFinished }) => {
  const url = await deadAddress()
  const stack = Object.assign(new Stack(), { dataDir: mkdtempSync(join(tmpdir(), 'breakwater-')), urls: [url] })
  const args = ['cli/main.ts', 'start', '--port', new URL(url).port, '--data', stack.dataDir]
  const start = () => background(process.execPath, args, /\/shop/, { ownGroup: true })
  let product = await start()
  onTestFinished(async () => {
    await product.kill()
    await stack.destroy()
  })
  stack.secrets = loadSecrets(stack.dataDir, {})

  const token = (await accessTokens(stack, 'owner')).owner
  const trade = await newTrade(shopApi(stack, token), token)
  const leaver = await backOfficeVisitor(stack, 'clerk')
  const headers = { cookie: leaver.cookie }
  const config = '/api/configs/public/CRASH/config.txt'
  const [orders, configs] = [[], []]

  for (let crash = 0; crash < 3; crash++) {
    const crowd = new Crowd()
      .send('orders', { clients: 12, pauseMs: 0 }, () => trade.order(url))
      .send('configs', {}, (n) => [
        'PUT',
        `${url}/_admin${config}`,
        { token: stack.secrets.adminToken, body: `${crash} ${n}` },
      ])
    await expect.poll(() => crowd.answers.orders.length).toBeGreaterThan(15)
    await realWait(37 * crash, 'each kill lands at another point of an order')
    if (crash === 0) expect((await leaver.send('POST', `${url}/sso/sign-out`)).status).toBe(303)
    const killedAt = Date.now()
    const [answers] = await Promise.all([crowd.stop(), product.kill()])
    const cutOff = answers.orders.filter(({ status, sentAt }) => status === 0 && sentAt <= killedAt)
    expect(cutOff.length).toBeGreaterThan(0)
    orders.push(...answers.orders)
    configs.push(...answers.configs)

    product = await start()
    expect((await call('GET', `${url}/api/order`, { headers })).status).toBe(401)
    // Half of those who got no answer try again, twice. The rest never come back.
    for (const { sent } of cutOff.filter((_, index) => index % 2 === 0)) {
      const [first, second] = [await call(...sent), await call(...sent)]
      expect([201, 409]).toContain(first.status)
      expect([second.status, second.json.id]).toEqual([first.status, first.json.id])
      orders.push(first)
    }
  }

  await product.kill()
  await stack.start()
  await expectTradeToBeWhole(stack, trade, orders)
  const acknowledged = configs.filter(({ status }) => status === 200)
  expect(acknowledged.length).toBeGreaterThan(0)
  for (const { sent, json } of acknowledged)
    expect((await stack.admin('GET', `${config}/history/${json.version}`)).json.content).toBe(sent[2].body)
})
