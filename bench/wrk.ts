import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'

export interface Load {
  origin: string
  /** Requested in turn. */
  paths: string[]
  seconds: number
}

/** Requests per second from wrk, on 32 connections. Any answer but a 2xx voids the round. */
export async function requestsPerSecond({ origin, paths, seconds }: Load): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), 'breakwater-'))
  const script = join(folder, 'paths.lua')
  writeFileSync(
    script,
    `local paths, requests, at = {${paths.map((path) => JSON.stringify(path))}}, {}, 0
     function init() for i, path in ipairs(paths) do requests[i] = wrk.format(nil, path) end end
     function request() at = at % #requests + 1; return requests[at] end`,
  )
  try {
    const { stdout } = await promisify(execFile)('wrk', ['-t1', '-c32', `-d${seconds}s`, '-s', script, origin])
    if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`The round is void:\n${stdout}`)
    return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1])
  } finally {
    rmSync(folder, { recursive: true })
  }
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN
}
