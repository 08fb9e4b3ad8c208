import * as z from 'zod'
import { JavaPattern } from '../../formats/regex/java-pattern.ts'
import { SegmentPattern } from '../../formats/regex/segment-pattern.ts'
import { Behaviour, Grade, ParamMatch, ParamSource, PathMatch, Relation, Trip } from './codes.ts'
import {
  checkPattern,
  checkResource,
  decimal,
  extensions,
  flag,
  MAX_DURATION_SEC,
  MAX_WAIT_MS,
  name,
  refuse,
  resourceFields,
  text,
  whole,
} from './fields.ts'

const cluster = {
  clusterMode: flag.default(false),
  clusterConfig: z
    .object({
      flowId: decimal(0, Number.MAX_SAFE_INTEGER).optional(),
      thresholdType: whole(0, 1).default(0),
      fallbackToLocalWhenFail: flag.optional(),
    })
    .optional(),
}

export const FlowRule = z
  .object({
    ...resourceFields,
    ...cluster,
    grade: whole(0, 1).default(Grade.qps),
    count: decimal(0).default(0),
    strategy: whole(0).default(Relation.direct),
    refResource: text.optional(),
    controlBehavior: whole(0).default(Behaviour.failFast),
    warmUpPeriodSec: whole(-1, MAX_DURATION_SEC).default(10),
    maxQueueingTimeMs: whole(-1, MAX_WAIT_MS).default(500),
  })
  .superRefine((rule, context) => {
    checkResource(rule, context)
    if (rule.grade !== Grade.qps) return
    const { strategy, controlBehavior: behaviour } = rule
    if ((strategy === Relation.relate || strategy === Relation.chain) && !rule.refResource?.trim()) {
      refuse(context, 'refResource', 'Is required by strategies 1 (relate) and 2 (chain)')
    }
    if ((behaviour === Behaviour.warmUp || behaviour === Behaviour.warmUpQueue) && rule.warmUpPeriodSec <= 0) {
      refuse(context, 'warmUpPeriodSec', 'Must be above 0 for a rule that warms up')
    }
    if ((behaviour === Behaviour.queue || behaviour === Behaviour.warmUpQueue) && rule.maxQueueingTimeMs <= 0) {
      refuse(context, 'maxQueueingTimeMs', 'Must be above 0 for a rule that queues')
    }
  })

export const DegradeRule = z
  .object({
    ...resourceFields,
    grade: whole(0, 2).default(Trip.slowRatio),
    count: decimal(0).default(0),
    timeWindow: whole(1, MAX_DURATION_SEC),
    minRequestAmount: whole(1).default(5),
    statIntervalMs: whole(1).default(1000),
    slowRatioThreshold: decimal(-1e12).default(1),
  })
  .superRefine((rule, context) => {
    checkResource(rule, context)
    if (rule.grade === Trip.errorRatio && rule.count > 1) refuse(context, 'count', 'Must be a ratio from 0 to 1')
    if (rule.grade === Trip.slowRatio && (rule.slowRatioThreshold < 0 || rule.slowRatioThreshold > 1)) {
      refuse(context, 'slowRatioThreshold', 'Must be a ratio from 0 to 1')
    }
  })

export const ParamFlowRule = z
  .object({
    ...resourceFields,
    ...cluster,
    paramIdx: whole(-255, 255),
    grade: whole(0).default(Grade.qps),
    count: decimal(0).default(0),
    durationInSec: whole(1, MAX_DURATION_SEC).default(1),
    burstCount: whole(0).default(0),
    controlBehavior: whole(0).default(Behaviour.failFast),
    maxQueueingTimeMs: whole(0, MAX_WAIT_MS).default(0),
    paramFlowItemList: z
      .array(
        z.object({
          object: z.union([text, z.number(), z.boolean()]).transform(String).optional(),
          classType: text.optional(),
          count: whole(-(2 ** 31)).optional(),
        }),
      )
      .max(1000)
      .default([]),
  })
  .superRefine(checkResource)

export const AuthorityRule = z
  .object({
    ...resourceFields,
    limitApp: z
      .string('Must list origins, separated by commas')
      .max(65_536)
      .refine((value) => value.trim() !== '', 'Must not be blank'),
    strategy: whole(0).default(0),
  })
  .superRefine(checkResource)

const unsetIfNegative = decimal(-1e12).default(-1)

export const SystemRule = z.object({
  id: resourceFields.id,
  qps: unsetIfNegative,
  maxThread: unsetIfNegative,
  avgRt: unsetIfNegative,
  highestSystemLoad: unsetIfNegative,
  highestCpuUsage: unsetIfNegative,
  /** Breakwater's stand-in for the two above. */
  adaptive: flag.default(false),
  ...extensions,
})

const ParamItem = z
  .object({
    parseStrategy: whole(0, ParamSource.client).default(ParamSource.ip),
    fieldName: text.optional(),
    pattern: text.optional(),
    matchStrategy: whole(0, ParamMatch.contains).default(ParamMatch.exact),
  })
  .superRefine(({ parseStrategy, fieldName, pattern, matchStrategy }, context) => {
    if (parseStrategy >= ParamSource.header && parseStrategy <= ParamSource.cookie && !fieldName?.trim()) {
      refuse(context, 'fieldName', 'Is required to limit by a header, query parameter or cookie')
    } else if (parseStrategy === ParamSource.header && !/^[\w!#$%&'*+.^`|~-]+$/.test(fieldName ?? '')) {
      refuse(context, 'fieldName', 'Is not a header name')
    }
    if (pattern && matchStrategy === ParamMatch.regex) checkPattern(context, 'pattern', () => new JavaPattern(pattern))
  })

export const GatewayRule = z.object({
  id: resourceFields.id,
  resource: name,
  resourceMode: whole(0).default(0),
  grade: whole(0).default(Grade.qps),
  count: decimal(0).default(0),
  intervalSec: whole(1, MAX_DURATION_SEC).default(1),
  controlBehavior: whole(0).default(Behaviour.failFast),
  burst: whole(0).default(0),
  maxQueueingTimeoutMs: whole(0, MAX_WAIT_MS).default(500),
  paramItem: ParamItem.optional(),
  ...extensions,
})

const PathItem = z
  .object({ pattern: text.default(''), matchStrategy: whole(0, PathMatch.regex).default(PathMatch.exact) })
  .superRefine(({ pattern, matchStrategy }, context) => {
    if (matchStrategy === PathMatch.regex) checkPattern(context, 'pattern', () => new JavaPattern(pattern))
    if (matchStrategy === PathMatch.ant) checkPattern(context, 'pattern', () => new SegmentPattern(pattern, '/'))
  })

export const ApiGroup = z.object({
  id: resourceFields.id,
  apiName: name,
  predicateItems: z.array(PathItem, 'Must be a list of {pattern, matchStrategy}').max(200),
})
