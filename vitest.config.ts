import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'

const suite = (name, options) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    // Files share a process, because loading wrangler and the sources for each would take longer than most tests.
    isolate: false,
    restoreMocks: true,
    testTimeout: 60_000,
    ...options,
  },
})

const onWorkerd = {
  globalSetup: 'test/support/global-setup.ts',
  hookTimeout: 120_000,
  expect: { poll: { timeout: 10_000, interval: 50 } },
}

export default defineConfig({
  test: {
    reporters: ['dot'],
    silent: 'passed-only',
    // One more than there are cores, since a file that waits for an alarm or a child process leaves its core idle.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    projects: [
      suite('unit', {
        tags: [{ name: 'bulk', description: 'Takes seconds, so `npm run test:unit` leaves it to `npm test`' }],
      }),
      suite('e2e', onWorkerd),
      // These put the product under load in real time, so each needs the machine to itself.
      suite('slow', { ...onWorkerd, fileParallelism: false }),
      suite('browser', { ...onWorkerd, fileParallelism: false }),
      suite('reference', onWorkerd),
      suite('upgrade', { ...onWorkerd, testTimeout: 180_000, hookTimeout: 900_000 }),
      suite('package', { testTimeout: 600_000, hookTimeout: 300_000 }),
    ],
  },
})
