// Imported only when a route first checks a token, so that jose adds nothing to run at other gateways' cold starts.
export { createLocalJWKSet, errors, importSPKI, jwtVerify } from 'jose'
