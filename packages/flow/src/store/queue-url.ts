const PART = String.raw`[\p{L}\d_][\p{L}\d_.:-]{0,199}`;

/** A name of a topic or a subscription. It has no `@`, so that no two subscriptions can have one queue. */
export const PLAIN_NAME = new RegExp(`^${PART}$`, 'u');

/** A name of a queue. `@` joins a topic and a subscription. The longest name still has room for its dead letters. */
export const QUEUE_NAME = new RegExp(String.raw`^${PART}(@${PART})?(\.DLQ|\.REPLY)*$`, 'u');

/** The system and the queue of a `shm:` URL, or undefined if it is none. The system is part of a file's name. */
export function parseQueueUrl(url: string): { system: string; queue: string } | undefined {
  const [, system, queue = ''] = /^shm:\/\/([a-z\d][\w.-]{0,99})(?:\/([^/]*)\/?)?$/i.exec(url) ?? [];
  return system === undefined || (queue !== '' && !QUEUE_NAME.test(queue)) ? undefined : { system, queue };
}
