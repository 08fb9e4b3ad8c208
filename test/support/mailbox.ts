import { vi } from 'vitest'

/** What the console has kept for an address, oldest first. */
export async function mailTo(stack, address) {
  const { items } = (await stack.call('GET', '/sso/mail', { token: stack.secrets.adminToken })).json
  return items
    .filter(({ to }) => to === address)
    .map((mail) => ({ ...mail, link: /^http\S+$/m.exec(mail.text)[0] }))
    .reverse()
}

/** Does something, and waits for the message that it causes. */
export async function mailAfter(stack, address, cause) {
  const before = (await mailTo(stack, address)).length
  await cause()
  return vi.waitUntil(async () => (await mailTo(stack, address))[before], { timeout: 10_000 })
}

/** All but what is postponed, which is due on the hour. */
export function untilOutboxIsDone(stack) {
  const due = () =>
    stack.query('sso', 'select id from outbox where due_at < ? and due_at % 3600000 > 0', Date.now() + 70_000)
  return vi.waitUntil(async () => (await due()).length === 0, { timeout: 10_000 })
}
