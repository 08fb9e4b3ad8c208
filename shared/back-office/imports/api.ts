import { readBytes } from '../../base/http/bytes.ts'
import { declaredCharset } from '../../base/http/text-body.ts'
import type { ShopVariables } from '../access.ts'
import type { Api } from '../records/api.ts'
import { ImportOptions } from './check-rows.ts'
import type { CollectionCsv } from './collection-csv.ts'
import { Import, MAX_IMPORT_BYTES } from './importer.ts'

/** Adds `/import` and `/export` to a collection's API. */
export function csvApi<E extends { Variables: ShopVariables }, Query, Row extends object>(
  api: Api<E>,
  { plural, query: exportQuery, openImporter, download }: CollectionCsv<E, Query, Row>,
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
        openImporter(c).preview(
          await readBytes(c.req.raw, MAX_IMPORT_BYTES),
          { encoding: declaredCharset(c.req.raw), ...query },
          Date.now(),
        ),
    )
    .on(
      { method: 'get', path: '/import/{importId}', summary: "Read an import's progress", answer: Import },
      (c, { params: { importId = '' } }) => openImporter(c).get(importId),
    )
    .on(
      {
        method: 'post',
        path: '/import/{importId}/run',
        summary: 'Apply the next rows. Repeat until the status is done',
        answer: Import,
      },
      (c, { params: { importId = '' } }) => openImporter(c).run(importId, Date.now()),
    )
    .csv({ path: '/export', summary: `Export ${plural}`, query: exportQuery }, download)
}
