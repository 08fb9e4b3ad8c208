// Config for a worker's own code. See docs/config.md.
export { dataSize, duration } from '../../formats/spring/values.ts'
export { ConfigError } from './assemble.ts'
export { type LiveConfig, type LiveConfigOptions, liveConfig } from './live-config.ts'
