import { BUCKET_MS } from '#shared/guard/engine/counter.ts'
import type { RuleType } from '#shared/guard/rules/rule-book.ts'
import { snapshotOf } from '../configs/snapshots.ts'
import { type Command, CommandRefusal, type CommandRequest, type Commands, required } from './command.ts'
import { Traffic } from './nodes.ts'
import { rulesOf } from './rule-commands.ts'

// Every rule is global, so an application is its own embedded token server, in a namespace of its own name.
// Isolates reach it over bindings: it has no port, and Sentinel's Java clients cannot connect to it.

const TRANSPORT = { port: 0, idleSeconds: 0 }
const UNLIMITED = -1

const NOT_A_CHOICE = 'Every rule is enforced globally, so there is no cluster mode to choose'
const NO_SERVER = 'There is no token server to configure: isolates reach their limits over bindings'

export const clusterCommands: Commands = {
  getClusterMode: {
    description: 'Always 1, the embedded server',
    run: () => ({ mode: 1, lastModified: 0, clientAvailable: false, serverAvailable: true }),
  },
  'cluster/client/fetchConfig': {
    description: 'The token client, which is off, and the deadline for reaching a limit',
    run: async ({ c, app }) => ({
      requestTimeout: (await snapshotOf(c.env, app)).guardSettings.deadlineMs,
      clientState: 0,
    }),
  },
  'cluster/server/flowRules': globalRules('flow'),
  'cluster/server/paramRules': globalRules('param-flow'),
  'cluster/server/fetchConfig': {
    description: 'The window that global limits are counted in',
    run: ({ app, params }) =>
      params.get('namespace')
        ? { flow: flowConfig(app) }
        : { transport: TRANSPORT, flow: flowConfig(app), namespaceSet: [app] },
  },
  'cluster/server/info': {
    description: 'The same, with the number of isolates heard from in the last minute',
    async run(request) {
      const { app } = request
      const traffic = await Traffic.of(request)
      return {
        appName: app,
        port: TRANSPORT.port,
        embedded: true,
        namespaceSet: [app],
        transport: TRANSPORT,
        flow: flowConfig(app),
        connection: [{ namespace: app, connectedCount: traffic.isolates, connectionSet: [] }],
        requestLimitData: [{ namespace: app, currentQps: traffic.node(app).totalQps, maxAllowedQps: UNLIMITED }],
      }
    },
  },
  'cluster/server/metricList': {
    description: 'Passes and blocks of each resource in namespace',
    async run(request) {
      if (required(request, 'namespace', 'failed: namespace cannot be empty') !== request.app) return {}
      const resources = (await Traffic.of(request)).by('resource').map(([resourceName, part]) => {
        const { timestamp, passQps, blockQps, averageRt: rt } = part.node(resourceName)
        return [resourceName, [{ timestamp, resourceName, passQps, blockQps, rt }]]
      })
      return Object.fromEntries(resources)
    },
  },

  setClusterMode: meaningless(NOT_A_CHOICE),
  'cluster/client/modifyConfig': meaningless(NO_SERVER),
  'cluster/server/modifyTransportConfig': meaningless(NO_SERVER),
  'cluster/server/modifyFlowConfig': meaningless('The window is fixed at one second, and a limit is never exceeded'),
  'cluster/server/modifyNamespaceSet': meaningless("An application's only namespace is its own name"),
  'cluster/server/modifyFlowRules': meaningless(
    'There are no separate cluster rules: use setRules, as every rule is global',
  ),
  'cluster/server/modifyParamRules': meaningless(
    'There are no separate cluster rules: use setParamFlowRules, as every rule is global',
  ),
}

function flowConfig(namespace: string): object {
  return {
    namespace,
    exceedCount: 1,
    maxOccupyRatio: 0,
    intervalMs: 1000,
    sampleCount: 1000 / BUCKET_MS,
    maxAllowedQps: UNLIMITED,
  }
}

function globalRules(type: RuleType): Command {
  return {
    description: `All ${type} rules, since all are global`,
    run: (request: CommandRequest) =>
      (request.params.get('namespace') || request.app) === request.app ? rulesOf(request, type) : [],
  }
}

function meaningless(reason: string): Command {
  return {
    description: `Refused. ${reason}`,
    run() {
      throw new CommandRefusal(reason)
    },
  }
}
