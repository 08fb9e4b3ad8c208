import { sleep } from '../time/deadline.ts'

const TIMEOUT_MS = 5000
const RETRY_AFTER_MS = 2000

/** Tells another system of something, and tries once more if it does not take it. Follows no redirect. */
export function postWithRetry(address: string, body: string, type: string): Promise<void> {
  const send = async (): Promise<void> => {
    const response = await fetch(address, {
      method: 'POST',
      body,
      headers: { 'content-type': type },
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    await response.body?.cancel()
    if (!response.ok) throw new Error(`The receiver answered ${response.status}`)
  }
  return send().catch(() => sleep(RETRY_AFTER_MS).then(send))
}
