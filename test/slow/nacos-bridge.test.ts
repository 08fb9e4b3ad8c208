import { expect, onTestFinished, test } from 'vitest'
import { publishConfig } from '../support/nacos.ts'
import { addressWithGrpcPort, GrpcClient, useBridge } from '../support/nacos-grpc.ts'
import { Product } from '../support/product.ts'
import { Server, useScratch } from '../support/server.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const bridge = useBridge(stack)
const scratch = useScratch()

test('1,000 connections register, subscribe and listen, and share their calls', { timeout: 120_000 }, async () => {
  const clients = await Promise.all(Array.from({ length: 1000 }, () => bridge.connect()))
  const callsDuring = async (work) => {
    const before = bridge.calls.length
    await work()
    return bridge.calls.length - before
  }
  // As real clients do, for an answer that a busy machine has made late.
  const insist = (ask) => expect.poll(async () => (await ask()).success, { timeout: 30_000 }).toBe(true)
  const all = (holds, among = clients) =>
    expect.poll(() => among.filter(holds).length, { timeout: 30_000 }).toBe(among.length)

  const calls = await callsDuring(async () => {
    await Promise.all(
      clients.map(async (client, index) => {
        await insist(() => client.subscribe(`service-${index % 50}`))
        await insist(() => client.listen('shared'))
        await insist(() => client.register(`service-${index % 50}`, index))
      }),
    )
    await all((client) => client.pushedPorts?.length === 20)
    await publishConfig(stack, { dataId: 'shared', content: 'a' })
    await all((client) => client.pushes.some(({ dataId }) => dataId === 'shared'))
    await Promise.all(clients.map((client) => insist(() => client.ask('ConfigQueryRequest', { dataId: 'shared' }))))
    for (const client of clients.slice(50)) client.close()
    await all((client) => client.pushedPorts.length === 1, clients.slice(0, 50))
  })
  console.log(`${calls} calls for 4,000 requests and 950 closed connections`)
  expect(calls).toBeLessThan(500)
})

async function launch(product) {
  onTestFinished(() => product.kill())
  return product.start()
}

async function expectGrpc({ secrets }, grpcPort) {
  const client = await GrpcClient.connect(grpcPort, secrets.adminToken)
  await client.subscribe('pay')
  await client.register('pay', 1)
  await expect.poll(() => client.pushedPorts).toEqual([1])
  return client
}

test('start serves gRPC, and only warns if that port is taken', { timeout: 180_000 }, async () => {
  const { url, grpcPort, release } = await addressWithGrpcPort()
  const product = await launch(new Product({ url, dataDir: scratch('start') }))
  expect(product.output.text).toMatch(new RegExp(`Warning: .* ${grpcPort} is already in use`))
  await product.kill()
  await release()
  await expectGrpc(await product.start(), grpcPort)
})

test('serve does so only when asked, and its long polls do not hold up a stop', { timeout: 180_000 }, async () => {
  const { url, grpcPort, release } = await addressWithGrpcPort()
  await release()
  const server = await launch(new Server({ url, dataDir: scratch('serve') }))
  await expect(GrpcClient.connect(grpcPort)).rejects.toThrow('UNAVAILABLE')
  await server.kill()

  server.args = ['--nacos-grpc']
  await expectGrpc(await server.start(), grpcPort)
  process.kill(server.pid, 'SIGTERM')
  await expect.poll(() => server.logged('stopped')).toMatchObject([{ callsCut: 0 }])
  expect(server.output.text).not.toContain(server.secrets.adminToken)
})
