import { Problem } from '../../base/http/problem.ts'
import { digestOf } from '../../identity/secrets.ts'
import type { FieldSpec } from './form.tsx'

// A form sends every field back. Saving them all would undo whatever others have changed while it was open.

/** Carries a digest of what each field held when the form was opened. */
export const OPENED: FieldSpec = { name: 'opened', label: 'As opened', kind: 'hidden' }

export function digestsOf(fields: FieldSpec[], typed: URLSearchParams): string {
  return fields.map((field) => digestOfField(field, typed)).join('.')
}

/** The hidden fields, and those that the person changed. Throws if someone else has changed one of those too. */
export function changedFields(fields: FieldSpec[], typed: URLSearchParams, current: URLSearchParams): FieldSpec[] {
  const opened = typed.get(OPENED.name)?.split('.')
  if (!opened) return fields
  return fields.filter((field) => {
    if (field.kind?.startsWith('hidden')) return true
    const [wanted, stored] = [digestOfField(field, typed), digestOfField(field, current)]
    if (opened.includes(wanted)) return false
    if (wanted === stored || opened.includes(stored)) return true
    throw new Problem(
      'edit_conflict',
      `Someone else has changed ${field.label} since you opened this. Nothing is saved. Open it again to see their changes.`,
    )
  })
}

function digestOfField({ name, kind }: FieldSpec, typed: URLSearchParams): string {
  const texts = typed.getAll(name).flatMap((text) => text.replaceAll('\r', '').trim() || [])
  return digestOf(JSON.stringify([name, kind === 'checks' ? texts.sort() : texts])).slice(0, 12)
}
