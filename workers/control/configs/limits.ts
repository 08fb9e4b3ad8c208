/** For an import, an export or a clone. */
export const MAX_BATCH_CONFIGS = 500
export const MAX_BATCH_BYTES = 8 * 1024 * 1024
