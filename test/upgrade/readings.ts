import { expect, vi } from 'vitest'

/** A caller of the admin API that insists on success. */
export function adminApi(product) {
  return async (method, path, body, headers) => {
    const answer = await product.admin(method, `/api${path}`, body, headers)
    expect(answer.status, `${method} ${path}: ${answer.text}`).toBeLessThan(300)
    return answer.text ? answer.json : undefined
  }
}

/** What the release answered, to be asked again after the upgrade. An answer may gain members, and change in no other way. */
export class Readings {
  #all = []

  add(label, read) {
    this.#all.push({ label, read })
  }

  addEach(api, paths) {
    for (const path of paths) this.add(path, () => api('GET', path))
  }

  async record() {
    for (const reading of this.#all) reading.before = await reading.read()
  }

  async expectUnchanged() {
    expect(this.#all).not.toEqual([])
    for (const { label, read, before } of this.#all)
      expect.soft({ answer: await read() }, label).toMatchObject({ answer: before })
  }
}

export async function statusesInTurn(product, count, path, options) {
  const statuses = []
  while (statuses.length < count) statuses.push((await product.call('GET', path, options)).status)
  return statuses
}

/** Unlike `expect.poll`, this works outside a test too. */
export function until(read, expected) {
  return vi.waitFor(async () => expect(await read()).toEqual(expected), { timeout: 20_000, interval: 100 })
}
