import type { Endpoint } from './endpoint.ts'
import type { ServiceSettings, StrategyName } from './settings.ts'

/** An instance, and what this isolate has seen of it. */
export interface Member {
  endpoint: Endpoint
  inFlight: number
  /** A moving average. Undefined until it has answered. */
  rtMs?: number
  failuresInARow: number
  ejections: number
  ejectedUntil: number
  /** What it is owed by the smooth weighted round robin. */
  credit: number
}

export interface Choice {
  /** Never empty. */
  candidates: Member[]
  /** With those that are ejected or were already tried. */
  all: Member[]
  settings: ServiceSettings
  key?: string
  /** Counts up from a random number, so that fresh isolates do not all start at the same instance. */
  turn: number
  random(): number
}

type Strategy = (choice: Choice) => Member | undefined

/** Ribbon's thresholds for leaving a zone out. */
const BUSY_ZONE_LOAD = 0.2
const FAILING_ZONE_SHARE = 0.5

const roundRobin: Strategy = ({ candidates, turn }) => candidates[turn % candidates.length]

/** Each turn, every instance earns its weight, and the richest pays for all. That spreads a heavy one's turns out. */
export function weighted({ candidates }: Pick<Choice, 'candidates'>): Member | undefined {
  for (const member of candidates) member.credit += member.endpoint.weight
  const chosen = best(candidates, (member) => member.credit)
  if (chosen) chosen.credit -= sum(candidates, (member) => member.endpoint.weight)
  return chosen
}

export const STRATEGIES: Record<StrategyName, Strategy> = {
  'round-robin': roundRobin,
  weighted,
  random: ({ candidates, random }) => candidates[Math.floor(random() * candidates.length)],

  // Its waiting for an instance to appear is the pool's doing.
  retry: roundRobin,

  'response-time'({ candidates, random }) {
    // One that has not answered yet is taken to be as fast as the fastest, so that it gets tried.
    const fastest = Math.min(...candidates.map(({ rtMs = 1000 }) => rtMs))
    const shareOf = ({ rtMs = fastest, endpoint }: Member): number => endpoint.weight / Math.max(1, rtMs)
    let point = random() * sum(candidates, shareOf)
    return candidates.find((member) => {
      point -= shareOf(member)
      return point < 0
    })
  },

  'best-available'(choice) {
    const fewest = Math.min(...choice.candidates.map((member) => member.inFlight))
    return roundRobin({ ...choice, candidates: choice.candidates.filter((member) => member.inFlight === fewest) })
  },

  'availability-filtering'(choice) {
    const available = choice.candidates.filter((member) => member.inFlight < choice.settings.maxInFlight)
    return roundRobin(available.length > 0 ? { ...choice, candidates: available } : choice)
  },

  'zone-avoidance'(choice) {
    const zones = Array.from(
      Map.groupBy(choice.candidates, (member) => member.endpoint.zone),
      ([name, members]) => ({
        name,
        members,
        load: sum(members, (member) => member.inFlight) / members.length,
        isFailing:
          members.length <= choice.all.filter((member) => member.endpoint.zone === name).length * FAILING_ZONE_SHARE,
      }),
    )
    const sound = zones.filter((zone) => !zone.isFailing)
    const busiest = best(sound, (zone) => zone.load)
    const isAvoided = (zone: (typeof zones)[number]): boolean =>
      zone === busiest && sound.length > 1 && zone.load >= BUSY_ZONE_LOAD
    const home = sound.find((zone) => zone.name === choice.settings.zone)
    const candidates = home?.members ?? sound.filter((zone) => !isAvoided(zone)).flatMap((zone) => zone.members)
    return roundRobin(candidates.length > 0 ? { ...choice, candidates } : choice)
  },

  // Rendezvous hashing: every isolate agrees without a shared ring, and only a lost instance's keys move.
  'consistent-hash'(choice) {
    const { candidates, key } = choice
    if (key === undefined) return weighted(choice)
    return best(
      candidates,
      ({ endpoint }) => endpoint.weight / -Math.log(unitHash(`${endpoint.id} ${key.slice(0, 1000)}`)),
    )
  },
}

function sum<Item>(items: Item[], amountOf: (item: Item) => number): number {
  return items.reduce((total, item) => total + amountOf(item), 0)
}

function best<Item>(items: Item[], scoreOf: (item: Item) => number): Item | undefined {
  const scores = items.map(scoreOf)
  return items[scores.indexOf(Math.max(...scores))]
}

/** FNV-1a with MurmurHash3's final mix, strictly between 0 and 1. */
function unitHash(text: string): number {
  let hash = 0x811c9dc5
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193)
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return (((hash ^ (hash >>> 16)) >>> 0) + 0.5) / 2 ** 32
}
