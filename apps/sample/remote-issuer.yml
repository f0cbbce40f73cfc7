# Another bank, simulated by a process of its own.
name: remote-issuer

link:
  proc: tcp-server
  adaptor: Iso8583ServerAdaptor
  listener: { url: 'tcp://127.0.0.1:${ISSUER_PORT:-8584}' }
  framing: { length: 2 }
  adaptor_config:
    layout: iso87-bcd
    match_fields: [37, 41]
    routes: { '0200': REMOTE_AUTHORIZE, '0400': REMOTE_REVERSE }

issuer:
  proc: slow-issuer
  issuer: REMOTE
  ledger: ${SWITCH_DATA}/remote-ledger.db
  card_key: ${SWITCH_KEY}
  slow_share: ${SLOW_SHARE:-0.02}
