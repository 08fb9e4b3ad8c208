import { test } from 'vitest'
import { expectImportToResume } from '../support/shop.ts'
import { accessTokens } from '../support/sign-in.ts'
import { useStack } from '../support/stack.ts'

const stack = useStack()

test('50,000 rows are imported once, through a restart and overlapping runs', { timeout: 180_000 }, async () => {
  await expectImportToResume(stack, (await accessTokens(stack, 'owner')).owner, 50_000)
})
