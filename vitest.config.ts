import { defineConfig } from 'vitest/config'

// These start real workers, and some count calls against the clock, so their files run one at a time.
const onWorkerd = {
  globalSetup: 'test/support/build.ts',
  fileParallelism: false,
  testTimeout: 60_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: 10_000, interval: 50 } },
}

export default defineConfig({
  test: {
    projects: [
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], testTimeout: 60_000 } },
      { test: { name: 'e2e', include: ['test/e2e/**/*.test.ts'], ...onWorkerd } },
      { test: { name: 'browser', include: ['test/browser/**/*.test.ts'], ...onWorkerd } },
      {
        test: {
          name: 'package',
          include: ['test/package/**/*.test.ts'],
          fileParallelism: false,
          testTimeout: 600_000,
          hookTimeout: 300_000,
        },
      },
      {
        test: {
          name: 'upgrade',
          include: ['test/upgrade/**/*.test.ts'],
          ...onWorkerd,
          testTimeout: 180_000,
          hookTimeout: 900_000,
        },
      },
      { test: { name: 'reference', include: ['test/reference/**/*.test.ts'], ...onWorkerd } },
    ],
  },
})
