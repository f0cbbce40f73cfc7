/** Where an installed application's parts are. */
export interface Placement {
  readonly name: string;
  readonly node: string;
  readonly application: string;
  readonly config: string;
  /** For the whole machine, and not for one user. */
  readonly system: boolean;
}

/** systemd reads `%` as a specifier everywhere. */
const literal = (text: string): string => text.replaceAll('%', '%%');
const word = (text: string): string => `"${literal(text).replace(/["\\]/g, '\\$&').replaceAll('$', '$$$$')}"`;

export function systemdUnit({ name, node, application, config, system }: Placement): string {
  const own = system ? `DynamicUser=yes\nStateDirectory=${name}\nEnvironment=PROSA_DATA_DIR=%S/${name}\n` : '';
  return `[Unit]
Description=${name}, a ProSA application
${system ? 'Wants=network-online.target\nAfter=network-online.target\n' : ''}
[Service]
WorkingDirectory=${literal(application)}
ExecStart=${word(node)} ${word(`${application}/dist/main.js`)} -c ${word(config)}
ExecReload=/bin/sh -c 'kill -HUP $$MAINPID'
# For secrets, which the configuration reads as \${NAME}.
EnvironmentFile=-${literal(config.replace(/[^/]*$/, 'env'))}
Environment=NODE_ENV=production
${own}KillMode=mixed
Restart=on-failure
RestartSec=1
# A mistake in the configuration.
RestartPreventExitStatus=2

[Install]
WantedBy=${system ? 'multi-user' : 'default'}.target
`;
}

export function launchdJob({ name, node, application, config }: Placement, log: string): string {
  const text = (value: string): string =>
    `<string>${value.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`)}</string>`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<plist version="1.0">
<dict>
  <key>Label</key>${text(`prosa.${name}`)}
  <key>ProgramArguments</key>
  <array>${[node, `${application}/dist/main.js`, '-c', config].map(text).join('')}</array>
  <key>WorkingDirectory</key>${text(application)}
  <key>RunAtLoad</key><true/>
  <key>KeepAlive</key><dict><key>SuccessfulExit</key><false/></dict>
  <key>StandardOutPath</key>${text(log)}
  <key>StandardErrorPath</key>${text(log)}
</dict>
</plist>
`;
}
