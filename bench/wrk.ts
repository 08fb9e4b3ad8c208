import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import * as z from 'zod'

export interface Load {
  origin: string
  /** Sent in turn. */
  requests: { path: string; token?: string; json?: unknown }[]
  seconds: number
  /** In place of any 2xx. */
  expectedStatus?: number
}

const Summary = z.object({ requests: z.number(), perSecond: z.number(), p99Ms: z.number(), faults: z.number() })
export type Round = z.infer<typeof Summary>

/** An answer had another status than expected, or a connection failed. */
export class VoidRound extends Error {}

/** One round of wrk, with one thread and 32 connections. */
export async function wrk(load: Load): Promise<Round> {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  const script = join(folder, 'load.lua')
  writeFileSync(script, scriptOf(load))
  try {
    const args = ['-t1', '-c32', `-d${load.seconds}s`, '--timeout', '10s', '-s', script, load.origin]
    const { stdout } = await promisify(execFile)('wrk', args)
    const round = Summary.parse(JSON.parse(stdout.slice(stdout.indexOf('{'))))
    if (round.faults > 0) throw new VoidRound(`${round.faults} of ${round.requests} requests to ${load.origin} failed`)
    return round
  } finally {
    rmSync(folder, { recursive: true })
  }
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN
}

function scriptOf({ requests, expectedStatus }: Load): string {
  const formats = requests.map(({ path, token, json }) => {
    const headers = [token && `Authorization = "Bearer ${token}"`, json && '["Content-Type"] = "application/json"']
    const body = json ? JSON.stringify(JSON.stringify(json)) : 'nil'
    return `wrk.format("${json ? 'POST' : 'GET'}", "${path}", {${headers.filter(Boolean)}}, ${body})`
  })
  return `
    local requests, at, threads = {}, 0, {}
    unexpected = 0
    function setup(thread) threads[#threads + 1] = thread end
    function init() requests = {${formats.join(',\n')}} end
    function request() at = at % #requests + 1; return requests[at] end
    function response(status)
      if status < ${expectedStatus ?? 200} or status > ${expectedStatus ?? 299} then unexpected = unexpected + 1 end
    end
    function done(summary, latency)
      local errors = summary.errors
      io.write(string.format('{"requests": %d, "perSecond": %f, "p99Ms": %f, "faults": %d}',
        summary.requests, summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000,
        threads[1]:get("unexpected") + errors.connect + errors.read + errors.write + errors.timeout))
    end`
}
