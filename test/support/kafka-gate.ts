import { readFileSync } from 'node:fs';
import { once } from 'node:events';
import { type AddressInfo, connect } from 'node:net';
import { createServer } from 'node:tls';

const [METADATA, FIND_COORDINATOR, SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE] = [3, 10, 17, 18, 36];

/** The number of a request, and where its answer has the code of an error: from the end, if negative. */
const ERROR_AT = { commit: [8, -2], heartbeat: [12, -2], sync: [14, 8] };

export const int = (value: number, bytes: number) => Buffer.from(value.toString(16).padStart(2 * bytes, '0'), 'hex');
export const text = (value: string) => Buffer.concat([int(value.length, 2), Buffer.from(value)]);
export const framed = (...parts: Buffer[]) => Buffer.concat([int(Buffer.concat(parts).length, 4), ...parts]);

export function onFrames(socket, take: (frame: Buffer) => void) {
  let rest = Buffer.alloc(0);
  socket
    .on('error', () => undefined)
    .on('data', (chunk) => {
      for (rest = Buffer.concat([rest, chunk]); rest.length >= 4 && rest.length >= 4 + rest.readInt32BE();) {
        take(rest.subarray(4, 4 + rest.readInt32BE()));
        rest = rest.subarray(4 + rest.readInt32BE());
      }
    });
}

/** TLS and SASL PLAIN in front of the mock, which has neither. It cuts a client that skips the login. */
export async function kafkaGate(mockPort: number, { cert, key }, login: string) {
  const sockets = [];
  const faults = new Map<number, (frame: Buffer) => void>();
  let muted = [];
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (client) => {
    const mock = connect(mockPort, '127.0.0.1');
    const asked = new Map<number, number>();
    let admitted = false;
    sockets.push(client.on('close', () => mock.destroy()));
    onFrames(client, (frame) => {
      const [api, id] = [frame.readInt16BE(), frame.subarray(4, 8)];
      asked.set(id.readInt32BE(), api);
      if (api === SASL_HANDSHAKE) return client.write(framed(id, int(0, 2), int(1, 4), text('PLAIN')));
      if (api !== SASL_AUTHENTICATE)
        return admitted || api === API_VERSIONS ? mock.write(framed(frame)) : client.destroy();
      admitted = frame.toString().endsWith(`\0${login.replace(':', '\0')}`);
      client.write(framed(id, int(admitted ? 0 : 58, 2), text(admitted ? '' : 'wrong password'), int(0, 4)));
    });
    onFrames(mock, (frame) => {
      const api = asked.get(frame.readInt32BE());
      if (muted.includes(client)) return;
      faults.get(api)?.(frame);
      faults.delete(api);
      if (api === API_VERSIONS && frame.readInt16BE(4) === 0) {
        const more = [SASL_HANDSHAKE, 0, 1, SASL_AUTHENTICATE, 0, 0].map((value) => int(value, 2));
        return client.write(
          framed(frame.subarray(0, 6), int(frame.readInt32BE(6) + 2, 4), ...more, frame.subarray(10)),
        );
      }
      const address = [METADATA, FIND_COORDINATOR].includes(api)
        ? frame.indexOf(Buffer.concat([text('127.0.0.1'), int(mockPort, 4)]))
        : -1;
      if (address >= 0) frame.writeInt32BE(port, address + 11);
      client.write(framed(frame));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const cut = () => sockets.splice(0).forEach((socket) => socket.destroy());
  /** The connections that are open get no more answers. */
  const mute = () => void (muted = [...sockets]);
  /** Puts an error in the next answer of a kind, and resolves then. */
  const spoil = (request: keyof typeof ERROR_AT, code: number) => {
    const [api, at] = ERROR_AT[request];
    return new Promise((done) =>
      faults.set(api, (frame) => done(frame.writeInt16BE(code, at < 0 ? frame.length + at : at))),
    );
  };
  return { port, cut, mute, spoil, close: () => (server.close(), cut()) };
}
