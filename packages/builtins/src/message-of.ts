/** The text of what an adaptor threw, to go inside a sentence. */
export function messageOf(thrown: unknown): string {
  const { message } = Object(thrown) as { message?: unknown };
  return typeof message === 'string' ? message.replace(/\.$/, '') : 'something other than an Error was thrown';
}
