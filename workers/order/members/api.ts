import { importApi } from '#shared/back-office/imports/api.ts'
import { collectionApi } from '#shared/back-office/records/collection.ts'
import { MemberQuery, memberCollection } from './members.ts'
import { exportMembers, memberImporter } from './transfer.ts'

export const memberApi = collectionApi(memberCollection, (api) => {
  importApi(api, memberImporter)
  api.csv({ path: '/export', summary: 'Export members', query: MemberQuery }, exportMembers)
})
