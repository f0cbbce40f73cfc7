import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A way to a server that a test can shut. It keeps no process alive. */
export async function tcpGate(serverPort: number) {
  const pairs: [client: Socket, server: Socket][] = [];
  let [isOpen, accepted] = [true, 0];
  const listener = createServer((client) => {
    if (!isOpen) return client.destroy();
    accepted++;
    const server = connect(serverPort, '127.0.0.1');
    for (const socket of [client, server]) socket.on('error', () => undefined).unref();
    client.pipe(server).pipe(client);
    pairs.push([client, server]);
  });
  await once(listener.listen(0, '127.0.0.1').unref(), 'listening');
  return {
    port: (listener.address() as AddressInfo).port,
    accepted: () => accepted,
    open: () => void (isOpen = true),
    shut() {
      isOpen = false;
      for (const socket of pairs.splice(0).flat()) socket.destroy();
    },
    /** Cuts the clients off, and leaves the server to think that they are there. */
    strand() {
      const stranded = pairs.splice(0);
      for (const [client, server] of stranded) client.unpipe(server).destroy();
      return () => stranded.forEach(([, server]) => server.destroy());
    },
  };
}
