import { request } from 'node:http';
import { BuiltinsModule } from '@prosa/builtins';
import { FlowModule } from '@prosa/flow';
import '../flow/shm-scratch';
import { urlOf } from './sockets';
import { start } from './testing-app';

export const TOKEN = 'open-sesame';
export const adminSection = (keys = {}) => ({
  proc: 'admin',
  listener: { url: 'http://127.0.0.1:0' },
  token: TOKEN,
  ...keys,
});

/** Unlike `fetch`, it sends any header as it is given. A body that is no text is sent as JSON. */
export function ask(base: string, line: string, { body, headers = { authorization: `Bearer ${TOKEN}` } }: any = {}) {
  const [method, path] = line.split(' ');
  const type = typeof body === 'object' && !Buffer.isBuffer(body) ? { 'content-type': 'application/json' } : undefined;
  return new Promise<{ status: number; headers: any; text: string; json: any }>((resolve, reject) => {
    request(base + path, { method, headers: { ...type, ...headers }, agent: false }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      const json = response.headers['content-type']?.includes('json') ? JSON.parse(text) : undefined;
      resolve({ status: response.statusCode, headers: response.headers, text, json });
    })
      .on('error', reject)
      .end(type ? JSON.stringify(body) : body);
  });
}

/** An application with an admin processor, in this process. */
export async function administered(config: any = {}, module = {}) {
  const app = await start(
    { imports: [BuiltinsModule, FlowModule], ...module },
    { ...config, admin: adminSection(config.admin) },
  );
  const url = urlOf(app, 'admin').replace('0.0.0.0', '127.0.0.1');
  return { app, url, api: (line: string, options?) => ask(url, line, options) };
}
