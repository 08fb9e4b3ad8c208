import type * as z from 'zod'
import { bind } from '../spring/bind.ts'
import { looseName } from '../spring/property-tree.ts'
import { splitAtCommas } from '../spring/values.ts'
import type { FactoryCall } from './definition.ts'
import type { BuildContext, Factory, Shortcut } from './factory.ts'
import { DefinitionError } from './target.ts'

const POSITIONAL = /^_genkey_(\d+)$/

/** `Name=a, b` is cut at the first `=` and then at every comma. There is no quoting, and empty pieces are dropped. */
export function parseShortcut(shortcut: string): FactoryCall {
  const [name = '', values = ''] = shortcut.split(/=(.*)/s)
  return {
    name: name.trim(),
    args: Object.fromEntries(splitAtCommas(values).map((value, at) => [`_genkey_${at}`, value])),
  }
}

/** The call as its shortcut would read, for people. */
export function describeCall({ name, args }: FactoryCall): string {
  const values = Object.entries(args).map(([key, value]) => (POSITIONAL.test(key) ? value : `${key}: ${value}`))
  return values.length === 0 ? name : `${name}=${values.join(', ')}`
}

export function bindArguments<Args extends z.ZodObject>(
  factory: Factory<Args, unknown>,
  call: FactoryCall,
  { warn }: BuildContext,
): z.output<Args> {
  const binding = bind(factory.args, nameArguments(factory.shortcut ?? [], Object.entries(call.args), warn))
  for (const name of binding.unknown) warn(`It has no argument ${name}, so that is ignored`)
  if (!binding.errors) return binding.value
  throw new DefinitionError(binding.errors.map(({ field, message }) => `${field} ${message}`.trim()).join('; '))
}

function nameArguments(
  shortcut: Shortcut<string>,
  entries: [string, string][],
  warn: BuildContext['warn'],
): [string, string | string[]][] {
  if ('list' in shortcut) {
    // Spring takes every value of a list factory in order, whatever its key.
    const { list, flag } = shortcut
    const isFlag = ([key, value]: [string, string], at: number): boolean =>
      flag !== undefined &&
      (looseName(key) === looseName(flag) || (at === entries.length - 1 && /^(true|false)$/i.test(value)))
    const items = entries.filter((entry, at) => !isFlag(entry, at))
    // Under the list's own name, one value may hold several, as any list-typed property may.
    const values = items.flatMap(([key, value]) =>
      looseName(key) === looseName(list) && !value.includes('{') ? splitAtCommas(value) : value,
    )
    return [[list, values], ...entries.filter(isFlag).map(([, value]): [string, string] => [flag ?? '', value])]
  }
  return entries.flatMap(([key, value]): [string, string][] => {
    const position = POSITIONAL.exec(key)?.[1]
    const name = position === undefined ? key : shortcut[Number(position)]
    if (name !== undefined) return [[name, value]]
    warn(`The surplus value "${value}" is ignored. A value with a comma in it needs the long form, with name and args`)
    return []
  })
}
