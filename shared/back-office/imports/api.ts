import type { Context, Env } from 'hono'
import { declaredCharset } from '../../base/http/body.ts'
import { readBytes } from '../../base/http/bytes.ts'
import type { Api } from '../records/api.ts'
import { ImportOptions } from './check-rows.ts'
import { Import, type Importer, MAX_IMPORT_BYTES } from './importer.ts'

export function importApi<E extends Env, Row extends object>(
  api: Api<E>,
  open: (c: Context<E>) => Importer<Row>,
): void {
  api
    .on(
      {
        method: 'post',
        path: '/import',
        summary: 'Check a CSV file, and preview its import',
        takesCsv: true,
        query: ImportOptions,
        answer: Import,
        status: 201,
      },
      async (c, { query }) =>
        open(c).preview(
          await readBytes(c.req.raw, MAX_IMPORT_BYTES),
          { encoding: declaredCharset(c.req.raw), ...query },
          Date.now(),
        ),
    )
    .on(
      { method: 'get', path: '/import/{importId}', summary: "Read an import's progress", answer: Import },
      (c, { params: { importId = '' } }) => open(c).get(importId),
    )
    .on(
      {
        method: 'post',
        path: '/import/{importId}/run',
        summary: 'Apply the next rows. Repeat until the status is done',
        answer: Import,
      },
      (c, { params: { importId = '' } }) => open(c).run(importId, Date.now()),
    )
}
