import { type FlowMessage, withMid } from '../../message';
import type { FlowOutput } from '../endpoint';
import type { Link, Session } from './link';

/** A session that sends. */
export interface Sender extends Session {
  check(message: FlowMessage): void;
  /** Sends some from the front of the list, and removes those that the broker has confirmed, also if it then throws. */
  send(messages: FlowMessage[]): Promise<void>;
}

/** Sends through any number of connections. What a lost one had not confirmed goes again. */
export function brokerOutput(link: Link<Sender>): FlowOutput {
  return {
    keepsAttributes: true,
    check: (message) => link.latest.check(message),
    async send(messages): Promise<void> {
      const unconfirmed = messages.map(withMid);
      while (unconfirmed.length > 0) await link.persist((sender) => sender.send(unconfirmed));
    },
    close: () => link.close(),
  };
}
