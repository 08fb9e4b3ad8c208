import type { Extensions } from '../../extensions.ts'

/** Your own additions. Where Breakwater is installed as a package, `breakwater-extensions/` takes this folder's place. */
export default {} satisfies Partial<Extensions>
