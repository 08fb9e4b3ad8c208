/** For `arrange`: makes `lb://mirror` a bound worker that answers with the URL and headers that it was sent. */
export function bindMirror(gateway) {
  gateway.serviceBindings.SERVICE_MIRROR = 'mirror'
  const script =
    'export default { fetch: ({ url, headers }) => Response.json({ url, ...Object.fromEntries(headers) }) }'
  return [{ name: 'mirror', modules: true, script }]
}
