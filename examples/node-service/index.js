// Lets `node examples/node-service` start main.ts on Node 20 as well.
import { launch } from '../launch.js'

await launch(new URL('main.ts', import.meta.url))
