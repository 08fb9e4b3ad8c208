import { csvApi } from '#shared/back-office/imports/api.ts'
import { collectionApi } from '#shared/back-office/records/collection.ts'
import { memberCsv } from './csv.ts'
import { memberCollection } from './members.ts'

export const memberApi = collectionApi(memberCollection, (api) => csvApi(api, memberCsv))
