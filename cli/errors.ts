import { resolve } from 'node:path'

/** A failure that the user can mend. */
export class CliError extends Error {}

/** npm runs a script in the package's folder, and says where the user was. */
export function fromHere(path: string): string {
  return resolve(process.env.npm_lifecycle_event && process.env.INIT_CWD ? process.env.INIT_CWD : '.', path)
}
