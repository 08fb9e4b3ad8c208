#!/bin/sh
# Miniflare runs this in place of workerd. It moves workerd's two listeners from TCP ports, which every user of the
# machine could call in any name, to sockets in a folder that only we can open.
cd "$BREAKWATER_SOCKETS" || exit
rm -f entry gateway
echo $$ >workerd.pid
set -- "$BREAKWATER_WORKERD" "$@" --socket-addr=entry=unix:entry --socket-addr=direct:0:default=unix:gateway

# Ctrl-C reaches the whole group, and workerd must outlast the calls under way.
trap '' INT HUP
# Left running after its parent was killed, it would share the data folder with the next one.
if setpriv --pdeathsig KILL true 2>/dev/null; then exec setpriv --pdeathsig KILL "$@"; fi
exec "$@"
