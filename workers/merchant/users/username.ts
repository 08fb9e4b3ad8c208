export function normaliseUsername(typed: string): string {
  return typed.normalize('NFKC').trim().toLowerCase()
}
