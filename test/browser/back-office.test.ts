import { expect, test } from 'vitest'
import { signInAs, useBrowser } from '../support/browser.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()
const newPage = useBrowser()

const rowOf = (page, text) => page.getByRole('row').filter({ hasText: text })

async function signedIn(username, options) {
  const page = await newPage(options)
  await page.goto(stack.url)
  await signInAs(page, stack, username)
  await page.waitForURL('**/shop/products')
  return page
}

test('an owner signs in, sees the products, places an order and sees it listed', async () => {
  const page = await newPage()
  await page.goto(`${stack.url}/shop`)
  const { pathname, searchParams } = new URL(page.url())
  expect([pathname, searchParams.get('code_challenge_method')]).toEqual(['/sso/authorize', 'S256'])

  await signInAs(page, stack, 'owner', 'not the password')
  expect(await page.getByRole('alert').innerText()).toBe('The username or password is wrong.')
  await signInAs(page, stack, 'owner')
  expect(await rowOf(page, 'Brass storm lantern').innerText()).toMatch(/\$89\.00\s+12/)

  await page.getByRole('link', { name: 'Orders' }).click()
  await page.getByRole('link', { name: 'New order' }).click()
  await page.getByLabel('Quantity of Enamel camp mug').fill('1')
  await page.getByLabel('Quantity of Brass storm lantern').fill('13')
  await page.getByRole('button', { name: 'Place order' }).click()
  expect(await page.getByRole('alert').innerText()).toBe('Only 12 left of Brass storm lantern.')

  await page.getByLabel('Quantity of Brass storm lantern').fill('2')
  await page.getByRole('button', { name: 'Place order' }).click()
  expect(await rowOf(page, '#1001').innerText()).toMatch(/Pending\s+\$192\.50/)
  await page.getByRole('link', { name: '#1001' }).click()
  expect(await rowOf(page, 'Brass storm lantern').innerText()).toMatch(/2\s+\$178\.00/)

  await page.getByRole('link', { name: 'Products' }).click()
  expect(await rowOf(page, 'Brass storm lantern').innerText()).toMatch(/\$89\.00\s+10/)

  await page.getByRole('button', { name: 'Sign out' }).click()
  await page.getByRole('heading', { name: 'Sign in' }).waitFor()
  expect(page.complaints).toEqual([])
})

test('the product form keeps what was typed, and what was typed stays text', async () => {
  const page = await signedIn('rival')
  const name = '<img src=x onerror=alert(1)> 玉露'
  await page.getByRole('link', { name: 'New product' }).click()
  for (const [label, value] of Object.entries({ Name: name, SKU: 'GYOKURO', Price: '12.50', Stock: '4' })) {
    await page.getByLabel(label).fill(value)
  }
  await page.getByRole('button', { name: 'Add product' }).click()
  await page.getByText('Must be an amount such as 12').waitFor()
  await page.getByLabel('Price').fill('3400')
  await page.getByRole('button', { name: 'Add product' }).click()
  expect(await rowOf(page, name).innerText()).toMatch(/¥3,400\s+4/)
})

test('a clerk is offered nothing to change, and is refused if they try', async () => {
  const page = await signedIn('clerk')
  expect(await page.getByRole('link', { name: 'New product' }).count()).toBe(0)
  expect((await page.goto(`${stack.url}/shop/orders/new`)).status()).toBe(403)
})

test('no page is wider than a phone', async () => {
  const page = await signedIn('owner', { viewport: { width: 360, height: 740 } })
  for (const path of ['/shop/products', '/shop/products/new', '/shop/orders', '/shop/orders/new']) {
    await page.goto(stack.url + path)
    const overflowing = await page.$$eval(
      'html, .card',
      (all) => all.filter((box) => box.scrollWidth > box.clientWidth).length,
    )
    expect([path, overflowing]).toEqual([path, 0])
  }
})
