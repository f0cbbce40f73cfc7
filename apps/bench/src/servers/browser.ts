import { type Browser, chromium } from 'playwright-core';

/** Debian's Chromium, headless. No name resolves in it, so it reaches only addresses that it is given. */
export function launchBrowser(): Promise<Browser> {
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
  return chromium.launch({ executablePath: '/usr/bin/chromium', args });
}
