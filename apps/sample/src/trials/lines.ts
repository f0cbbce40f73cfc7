import { Agent, request } from 'node:http';
import { connect, type Socket } from 'node:net';
import { json } from 'node:stream/consumers';
import { Iso8583Codec } from '@prosa/builtins';
import { contractOf } from '@prosa/tvf';
import { IssuerRequest, type Payment, withMti } from '../contracts';

/** A payment, its repeat, or its reversal. */
export type Mti = '0200' | '0201' | '0400';

/** A way to the switch, which connects again when it must. */
export interface Line {
  /** Gives field 39, or undefined if no answer comes in time. */
  ask(mti: Mti, payment: Payment, timeout: number): Promise<string | undefined>;
  close(): void;
}

const codec = new Iso8583Codec('iso87-ascii');
const keyOf = (mti: string, reference: string): string => `${mti.slice(0, 2)} ${reference}`;

export class IsoLine implements Line {
  private socket: Socket | undefined = undefined;
  /** Copies of one request wait in order, and each answer goes to one. */
  private readonly waiting = new Map<string, Set<(code?: string) => void>>();

  constructor(private readonly port: number) {}

  ask(mti: Mti, payment: Payment, timeout: number): Promise<string | undefined> {
    const key = keyOf(mti, payment.reference);
    const body = codec.encode(contractOf(IssuerRequest).encode(withMti(mti, payment)));
    (this.socket ??= this.open()).write(Buffer.concat([Buffer.of(body.length >> 8, body.length), body]));
    return new Promise((resolve) => {
      const copies = this.waiting.get(key) ?? new Set();
      const finish = (code?: string): void => {
        clearTimeout(timer);
        if (copies.delete(finish) && copies.size === 0) this.waiting.delete(key);
        resolve(code);
      };
      const timer = setTimeout(finish, timeout);
      this.waiting.set(key, copies.add(finish));
    });
  }

  close(): void {
    this.socket?.destroy();
  }

  private open(): Socket {
    let held = Buffer.alloc(0);
    const read = (bytes: Buffer): void => {
      held = Buffer.concat([held, bytes]);
      for (let end; held.length >= 2 && held.length >= (end = 2 + held.readUInt16BE()); held = held.subarray(end)) {
        const answer = codec.decode(held.subarray(2, end));
        const [first] = this.waiting.get(keyOf(answer.getString(0), answer.getString(37))) ?? [];
        first?.(answer.getString(39));
      }
    };
    const lose = (): void => {
      this.socket = undefined;
      for (const copies of this.waiting.values()) for (const finish of copies) finish();
    };
    return connect({ port: this.port, host: '127.0.0.1', noDelay: true })
      .on('data', read)
      .on('error', () => undefined)
      .on('close', lose);
  }
}

export class HttpLine implements Line {
  private readonly agent = new Agent({ keepAlive: true });

  constructor(private readonly port: number) {}

  /** An error is no answer: it speaks of this copy of the request, and another may have run. */
  ask(mti: Mti, payment: Payment, timeout: number): Promise<string | undefined> {
    const { agent, port } = this;
    const options = {
      agent,
      port,
      host: '127.0.0.1',
      method: 'POST',
      path: mti === '0400' ? '/reversals' : '/payments',
      signal: AbortSignal.timeout(timeout),
    };
    return new Promise((resolve) => {
      request({ ...options, headers: { 'content-type': 'application/json' } }, (response) => {
        const codeIn = (body: unknown): string | undefined =>
          response.statusCode === 200 ? (body as { code: string }).code : undefined;
        void json(response)
          .then(codeIn, () => undefined)
          .then(resolve);
      })
        .on('error', () => resolve(undefined))
        .end(JSON.stringify(payment));
    });
  }

  close(): void {
    this.agent.destroy();
  }
}
