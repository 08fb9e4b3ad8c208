import { Hono } from 'hono'
import { readJson } from '#shared/base/http/body.ts'
import { parseBody } from '#shared/base/http/ignored-members.ts'
import { Simulation } from '#shared/guard/simulation/input.ts'
import { simulate } from '#shared/guard/simulation/simulate.ts'
import type { AdminApp } from './context.ts'

const MAX_SIMULATION_BYTES = 4 * 1024 * 1024

export const simulationApi = new Hono<AdminApp>().post('/simulate', async (c) => {
  const simulation = parseBody(c, Simulation, await readJson(c.req.raw, MAX_SIMULATION_BYTES))
  const now = Date.now()
  return c.json(simulate(simulation, now - (now % 60_000)))
})
