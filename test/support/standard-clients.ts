import { expect } from 'vitest'

/** Registers a client as an operator would, and returns what its library has to be told. */
export async function register(stack, metadata) {
  const answer = await stack.call('POST', '/sso/register', { token: stack.secrets.adminToken, body: metadata })
  expect(answer.status, answer.text).toBe(201)
  return { ...answer.json, issuer: `${stack.url}/sso` }
}

/** Takes an application's redirect to the provider, signs in there, and returns the page that the application ends on. */
export async function signInFrom(stack, visitor, redirect, username) {
  expect(redirect.headers.location, redirect.text).toContain(`${stack.url}/sso/authorize?`)
  const form = await visitor.open(redirect.headers.location)
  expect(form.status, form.headers.location ?? form.text).toBe(200)
  const back = await visitor.submit(form, { username, password: stack.secrets.demoPassword })
  return visitor.open(back.headers.location)
}

export function parametersOf(redirect) {
  return Object.fromEntries(new URL(redirect.headers.location).searchParams)
}
