// Apart from the settings' schemas, which the gateway would otherwise build at each cold start.

export const RIBBON_RULES = {
  RoundRobinRule: 'round-robin',
  RandomRule: 'random',
  NacosRule: 'weighted',
  WeightedResponseTimeRule: 'response-time',
  BestAvailableRule: 'best-available',
  AvailabilityFilteringRule: 'availability-filtering',
  RetryRule: 'retry',
  ZoneAvoidanceRule: 'zone-avoidance',
} as const

export const STRATEGY_NAMES = [...Object.values(RIBBON_RULES), 'consistent-hash'] as const
