import type { DeploymentVariables } from '../../contracts/deployment.ts'

export interface Objects<Stub> {
  getByName(name: string, options?: { locationHint?: DeploymentVariables['BREAKWATER_LOCATION'] }): Stub
  jurisdiction?(name: string): Objects<Stub>
}

/**
 * Objects that may start anywhere in the deployment's jurisdiction, which is then near their first caller. A name
 * means another object in each jurisdiction, so every caller has to come through here.
 */
export function nearCaller<Stub>(objects: Objects<Stub>, variables: DeploymentVariables): Objects<Stub> {
  const { BREAKWATER_JURISDICTION: jurisdiction } = variables
  return jurisdiction
    ? { getByName: (name, options) => (objects.jurisdiction?.(jurisdiction) ?? objects).getByName(name, options) }
    : objects
}

/** Objects that start beside the databases. */
export function nearData<Stub>(objects: Objects<Stub>, variables: DeploymentVariables): Objects<Stub> {
  const { BREAKWATER_LOCATION: locationHint } = variables
  const allowed = nearCaller(objects, variables)
  return locationHint ? { getByName: (name) => allowed.getByName(name, { locationHint }) } : allowed
}

export function placeGuardObjects<Guard, Relay>(
  { GUARD, RELAY }: { GUARD: Objects<Guard>; RELAY?: Objects<Relay> },
  variables: DeploymentVariables,
): { GUARD: Objects<Guard>; RELAY?: Objects<Relay> } {
  return { GUARD: nearData(GUARD, variables), RELAY: RELAY && nearCaller(RELAY, variables) }
}
