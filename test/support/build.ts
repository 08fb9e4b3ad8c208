import { buildWorkers } from '../../cli/build.ts'

export default () => buildWorkers()
