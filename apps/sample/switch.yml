# A card switch. `npm start` sets SWITCH_KEY and SWITCH_DATA; each port has a default.
name: card-switch

terminals:
  proc: tcp-server
  adaptor: Iso8583ServerAdaptor
  listener: { url: 'tcp://127.0.0.1:${TERMINAL_PORT:-8583}' }
  framing: { length: 2 }
  adaptor_config:
    match_fields: [37, 41]
    routes: { '0200': PAY, '0400': UNDO }

shops:
  proc: http-server
  listener: { url: 'http://127.0.0.1:${SHOP_PORT:-8080}' }
  routes:
    - { path: /payments, service: PAY }
    - { path: /reversals, service: UNDO }

router:
  proc: ${ROUTER:-router}
  prefixes: { '4': LOCAL, '5': REMOTE }
  issuer_timeout: 1s
  reversal_delay: 2s
  outbox: { url: 'shm://switch/OUTBOX', key: '${SWITCH_KEY}', timeout: 2s, retry_delay: 250ms, max_retry_delay: 5s }
  answers: { url: 'shm://switch/ANSWERS', key: '${SWITCH_KEY}' }

fraud-check:
  threads: 1

local-issuer:
  proc: issuer
  issuer: LOCAL
  ledger: ${SWITCH_DATA}/local-ledger.db
  card_key: ${SWITCH_KEY}

remote-issuer:
  proc: tcp-client
  adaptor: Iso8583ClientAdaptor
  stream: { url: 'tcp://127.0.0.1:${ISSUER_PORT:-8584}' }
  framing: { length: 2 }
  service_names: [REMOTE_AUTHORIZE, REMOTE_REVERSE]
  # A reversal that timed out may go again after this.
  late_window: 3s
  max_reconnect_delay: 1s
  adaptor_config: { layout: iso87-bcd, match_fields: [37, 41] }

settlement:
  proc: flow
  mode: server
  input: bus:SETTLE
  output: file:${SWITCH_DATA}/settlement.csv
  commit_count: 1000

admin:
  proc: admin
  listener: { url: 'http://127.0.0.1:${ADMIN_PORT:-8081}' }
