import { expect } from 'vitest'
import { Visitor } from './sign-in.ts'

let count = 0

/** A caller of the shop API that insists on success. */
export function shopApi(stack, token) {
  return async (method, path, body, headers) => {
    const answer = await stack.call(method, `/api${path}`, { token, body, headers })
    expect(answer.status, `${method} ${path}: ${answer.text}`).toBeLessThan(300)
    return answer.text ? answer.json : undefined
  }
}

/** Adds a user as an owner would, and follows their invitation. Their password is the demo's. */
export async function invite(stack, token, fields = {}) {
  const api = shopApi(stack, token)
  const user = await api('POST', '/user', { username: `staff-${++count}`, roleIds: ['clerk'], ...fields })
  const { url } = await api('POST', `/user/${user.id}/link`)
  const visitor = new Visitor()
  await visitor.submit(await visitor.open(url), { password: stack.secrets.demoPassword })
  return { ...user, visitor, link: url }
}
