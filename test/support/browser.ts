import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import axe from 'axe-core'
import { chromium } from 'playwright-core'
import { afterAll, beforeAll, expect } from 'vitest'

function findChromium() {
  const names = ['chromium', 'chromium-browser', 'google-chrome']
  const candidates = names.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
  const path = process.env.CHROMIUM ?? candidates.find((candidate) => existsSync(candidate))
  if (!path) throw new Error('Chromium is not on PATH. Install it, or set CHROMIUM to its path.')
  return path
}

export function useBrowser() {
  let browser
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] })
  })
  afterAll(() => browser?.close())

  /** A page with cookies of its own. `page.complaints` collects script errors and policy violations. */
  return async (options) => {
    const page = await (await browser.newContext(options)).newPage()
    page.setDefaultTimeout(15_000)
    page.complaints = []
    page.on('pageerror', (error) => page.complaints.push(error.message))
    page.on(
      'console',
      (message) => /Content Security Policy/.test(message.text()) && page.complaints.push(message.text()),
    )
    return page
  }
}

export async function signInAs(page, stack, username, password = stack.secrets.demoPassword) {
  await page.getByLabel('Username').fill(username)
  await page.getByLabel('Password', { exact: true }).fill(password)
  await page.getByRole('button', { name: 'Sign in', exact: true }).click()
}

/** What axe finds serious, and whatever is wider than the window. */
export async function faultsOf(page) {
  await page.evaluate(axe.source)
  return page.evaluate(async () => {
    const { violations } = await window.axe.run({ resultTypes: ['violations'] })
    const wide = [...document.querySelectorAll('html, .card')].filter((box) => box.scrollWidth > box.clientWidth)
    return [
      ...violations
        .filter(({ impact }) => impact === 'serious' || impact === 'critical')
        .map(({ id, nodes }) => `${id} at ${nodes[0].html}`),
      ...wide.map((box) => `${box.tagName} overflows`),
    ]
  })
}

/** Adds the few things that a person does on our pages. */
export async function signedIn(page, stack, username, path = '/') {
  await page.goto(stack.url + path)
  await signInAs(page, stack, username)
  await page.getByRole('main').and(page.locator('#page')).waitFor()
  return Object.assign(page, {
    row: (text) => page.getByRole('row').filter({ hasText: text }),
    follow: (name) => page.getByRole('link', { name, exact: true }).first().click(),
    async send(button, fields = {}) {
      for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).first().fill(value)
      await page.getByRole('button', { name: button, exact: true }).click()
      await page.waitForLoadState()
    },
  })
}

/** Follows links from a page to one of each kind of page. */
export async function faultsOnEachPage(page) {
  const kindOf = (url) =>
    new URL(url).pathname.replace(
      /\/[\w-]{36}|\/[\w-]+:\w+|(?<=\/apps)\/\w+|(?<=\/configs)(?:\/[^/]+){3}|\/\d+\b/g,
      '/id',
    )
  const found = new Map([[kindOf(page.url()), page.url()]])
  const faults = []
  for (const [kind, url] of found) {
    expect([kind, (await page.goto(url)).status()]).toEqual([kind, 200])
    faults.push(...(await faultsOf(page)).map((fault) => `${kind}: ${fault}`))
    for (const link of await page.$$eval(
      'a:is([href^="/s"], [href^="/_"], [href^="/api/docs"]):not([href*="export"])',
      (all) => all.map(({ href }) => href),
    ))
      if (!found.has(kindOf(link))) found.set(kindOf(link), link)
  }
  expect(found.size).toBeGreaterThan(25)
  return faults
}
