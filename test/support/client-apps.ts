// The least that an application needs around each library. docs/clients.md shows the same settings.
import { randomUUID } from 'node:crypto'
import { Auth } from '@auth/core'
import { getRequestListener } from '@hono/node-server'
import express from 'express'
import session from 'express-session'
import { Passport } from 'passport'
import OpenIDConnectStrategy from 'passport-openidconnect'

export function passportApp({ issuer, client_id, client_secret, redirect_uris }, more) {
  const passport = new Passport()
  const settings = {
    issuer,
    authorizationURL: `${issuer}/authorize`,
    tokenURL: `${issuer}/token`,
    clientID: client_id,
    clientSecret: client_secret,
    callbackURL: redirect_uris[0],
    ...more,
  }
  passport.use(new OpenIDConnectStrategy(settings, (_issuer, profile, done) => done(null, profile)))
  passport.serializeUser((user, done) => done(null, user))
  passport.deserializeUser((user, done) => done(null, user))
  return express()
    .use(session({ secret: randomUUID(), resave: false, saveUninitialized: false }), passport.session())
    .get('/sign-in', passport.authenticate('openidconnect'))
    .get('/callback', passport.authenticate('openidconnect', { successRedirect: '/' }))
    .get('/', (request, response) => response.json(request.user ?? null))
}

export function authJsApp({ issuer, client_id, client_secret }) {
  const config = {
    basePath: '/auth',
    secret: randomUUID(),
    trustHost: true,
    providers: [
      { id: 'breakwater', name: 'Breakwater', type: 'oidc', issuer, clientId: client_id, clientSecret: client_secret },
    ],
  }
  // Other test files share this process, and need its own Request and Response.
  return getRequestListener((request) => Auth(request, config), { overrideGlobalObjects: false })
}
