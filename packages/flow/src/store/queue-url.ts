/** A name of a queue or a topic. `@` joins a topic and a subscription. */
export const QUEUE_NAME = /^[\p{L}\d_][\p{L}\d_.@:-]{0,199}$/u;

/** The system and the queue of a `shm:` URL, or undefined if it is none. The system is part of a file's name. */
export function parseQueueUrl(url: string): { system: string; queue: string } | undefined {
  const [, system, queue = ''] = /^shm:\/\/([a-z\d][\w.-]{0,99})(?:\/([^/]*)\/?)?$/i.exec(url) ?? [];
  return system === undefined || (queue !== '' && !QUEUE_NAME.test(queue)) ? undefined : { system, queue };
}
