import type { Finding } from '#shared/base/text/finding.ts'
import { PLATFORM_SET } from '#shared/routing/definition.ts'
import { HAS_SHOP } from '#shared/sdk/deployment/variables.ts'
import type { Definition } from './definition.ts'
import type { ConfigInput } from './parse.ts'
import type { Config } from './store.ts'

/** Warns of what a publish takes away by leaving it out, where that is easy to do without meaning it. */
export async function omissionWarnings(
  input: ConfigInput,
  definition: Definition | undefined,
  current: () => Promise<Config | undefined>,
): Promise<Finding[]> {
  const warning = (message: string): Finding[] => [{ severity: 'warning', message }]
  if (!HAS_SHOP && definition?.kind === 'routes' && definition.set.name === PLATFORM_SET)
    return warning(`The set ${PLATFORM_SET} is the shop's, and is not served while the shop is off.`)
  if (definition?.kind === 'routes' && input.profile === undefined) {
    const profile = (await current())?.profile
    if (profile)
      return warning(`This set was published under the Spring profiles ${profile}, and is now read without them.`)
  }
  // Whoever sends a digest has seen what they replace.
  const hasWebhook = (content = ''): boolean => content.includes('"breakerWebhook"')
  if (
    definition?.kind === 'gateway' &&
    input.expectedMd5 === undefined &&
    !hasWebhook(input.content) &&
    hasWebhook((await current())?.content)
  )
    return warning('This removes breakerWebhook. To change one setting and keep the rest, use PATCH.')
  return []
}
