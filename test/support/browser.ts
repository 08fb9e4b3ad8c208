import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import axe from 'axe-core'
import { chromium } from 'playwright-core'
import { afterAll, beforeAll } from 'vitest'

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
