import { sleep } from '../../base/time/deadline.ts'
import { fetchAnywhere } from './private-network.ts'

const TIMEOUT_MS = 5000
const RETRY_AFTER_MS = 2000

/** Tells another system of something. Follows no redirect. */
export async function post(address: string, body: string, type: string): Promise<void> {
  const response = await fetchAnywhere(address, {
    method: 'POST',
    body,
    headers: { 'content-type': type },
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  })
  await response.body?.cancel()
  if (!response.ok) throw new Error(`The receiver answered ${response.status}`)
}

/** Tries once more if the receiver does not take it. */
export function postWithRetry(address: string, body: string, type: string): Promise<void> {
  const send = (): Promise<void> => post(address, body, type)
  return send().catch(() => sleep(RETRY_AFTER_MS).then(send))
}
