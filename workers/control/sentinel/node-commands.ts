import { type Commands, required } from './command.ts'
import { type Node, Traffic, type TreeNode } from './nodes.ts'
import { originTable, resourceTable, treeText } from './text-views.ts'

const NO_ID = 'Invalid parameter: empty clusterNode name'

export const nodeCommands: Commands = {
  systemStatus: {
    description: 'The totals of all inbound calls',
    async run(request) {
      const node = (await Traffic.of(request)).where((series) => series.inbound).node('')
      return { qps: node.passQps, rqps: node.successQps, b: node.blockQps, r: node.averageRt, t: node.threadNum }
    },
  },
  clusterNode: {
    description: 'The statistics of each resource. With type=notZero, only those called in the last minute',
    async run(request) {
      const nodes = resourceNodes(await Traffic.of(request))
      return request.params.get('type')?.toLowerCase() === 'notzero'
        ? nodes.filter((node) => node.oneMinuteTotal > 0)
        : nodes
    },
  },
  clusterNodeById: {
    description: 'The statistics of the resource named id',
    async run(request) {
      const id = required(request, 'id', NO_ID)
      return resourceNodes(await Traffic.of(request)).find((node) => node.resource === id) ?? {}
    },
  },
  cnode: {
    description: 'A table of the resources whose name contains id',
    async run(request) {
      const id = required(request, 'id', NO_ID)
      return resourceTable(resourceNodes(await Traffic.of(request)).filter((node) => node.resource.includes(id)))
    },
  },
  origin: {
    description: 'A table of the origins that call the resource named id',
    async run(request) {
      const id = required(request, 'id', NO_ID)
      const resources = (await Traffic.of(request)).by('resource')
      const [name, traffic] =
        resources.find(([name]) => name === id) ?? resources.find(([name]) => name.includes(id)) ?? []
      if (!traffic) return `Not find cNode with id ${id}`
      return `id: ${name}\n\n${originTable(traffic.by('origin').map(([origin, part]) => part.node(origin)))}`
    },
  },
  jsonTree: {
    description: 'The call tree, by entrance, as a flat list',
    run: async (request) => flatten(treeOf(await Traffic.of(request))),
  },
  tree: {
    description: 'The call tree as text. With id, only that entrance',
    async run(request) {
      const root = treeOf(await Traffic.of(request))
      const id = request.params.get('id')
      if (!id) return treeText([root])
      const entrances = root.children ?? []
      const exact = entrances.filter(({ node }) => node.resource === id)
      return treeText(exact.length > 0 ? exact : entrances.filter(({ node }) => node.resource.includes(id)))
    },
  },
}

function resourceNodes(traffic: Traffic): Node[] {
  return traffic.by('resource').map(([resource, part]) => part.node(resource))
}

function treeOf(traffic: Traffic): TreeNode {
  return {
    node: traffic.node('machine-root'),
    children: traffic.by('entrance').map(([entrance, part]) => ({
      node: part.node(entrance),
      children: resourceNodes(part).map((node) => ({ node })),
    })),
  }
}

function flatten({ node, children = [] }: TreeNode, parentId?: string): object[] {
  const id = crypto.randomUUID()
  return [{ ...node, id, parentId }, ...children.flatMap((child) => flatten(child, id))]
}
