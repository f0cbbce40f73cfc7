import { ProcError, ServiceError } from '@prosa/core';
import type { FlowMessage } from '../../message';
import { reasonOf } from '../../reason';
import type { FlowOutput } from '../endpoint';
import type { FrameForm } from './frame-form';
import type { LinkPool } from './link-pool';
import type { NetSettings } from './net-settings';
import type { OutputLink } from './output-link';
import { replyTo, requestTimeout } from './requests';

/** Sends on one connection for as long as that lasts, which keeps the order, and then on the pool's next. */
export function producerOn(pool: LinkPool, form: FrameForm): FlowOutput {
  let link: OutputLink | undefined;
  /** It throws once, and with no `code`: the engine would take EPIPE for a closed standard output. */
  const retire = async (): Promise<void> => {
    const last = link;
    link = undefined;
    await last?.close();
    if (last?.failure === undefined) return;
    throw new Error(`the connection broke, and its peer may not have read all that was sent: ${last.failure}`);
  };
  return {
    check: (message) => void form.checked(message),
    async send(messages): Promise<void> {
      while (!link?.isOpen) {
        await retire();
        link = await pool.borrow();
      }
      await link.write(messages.map((message) => form.frameOf(message))).catch((error: unknown) => {
        link = undefined;
        throw error;
      });
    },
    async close(): Promise<void> {
      await pool.close();
      await retire();
    },
  };
}

/** Frames carry no id, so a connection has one request at a time, and is cut if that one times out. */
export function requesterOn(pool: LinkPool, form: FrameForm, settings: NetSettings): FlowOutput {
  const { url } = settings;
  const timeout = requestTimeout(settings);
  const unsent = (kind: 'protocol' | 'unreachable', cause: unknown): ServiceError =>
    new ServiceError(kind, `The request for ${url} was not sent: ${reasonOf(cause)}`, { cause });

  const exchange = async (link: OutputLink, frame: Buffer, left: number): Promise<Buffer> => {
    let kind: 'internal' | 'timeout' = 'internal';
    const timer = setTimeout(() => {
      kind = 'timeout';
      link.cut(`none came within ${timeout} ms`);
    }, left);
    try {
      return await link.ask(frame);
    } catch (cause) {
      const text = `${url} gave no reply: ${reasonOf(cause)}. The request may have run.`;
      throw new ServiceError(kind, text, { cause, delivered: true });
    } finally {
      clearTimeout(timer);
      pool.giveBack(link);
    }
  };

  return {
    check: (message) => void form.checked(message),
    async request(message): Promise<FlowMessage> {
      const deadline = performance.now() + timeout;
      const left = (): number => Math.max(0, Math.floor(deadline - performance.now()));
      let frame: Buffer | undefined;
      let link: OutputLink;
      try {
        frame = form.checked(message);
        do link = await pool.borrow(left());
        while (!link.isOpen);
      } catch (error) {
        if (error instanceof ProcError && !error.recoverable) throw error;
        throw unsent(frame === undefined ? 'protocol' : 'unreachable', error);
      }
      if (performance.now() >= deadline) {
        pool.giveBack(link);
        throw unsent('unreachable', 'no connection was ready in time');
      }
      return replyTo(message, { attributes: {}, body: await exchange(link, frame, left()) });
    },
    close: () => pool.close(),
  };
}
