/** The text of what was thrown, to go inside a sentence. Objects are not printed: they may hold a message's fields. */
export function reasonOf(thrown: unknown): string {
  if (typeof thrown === 'string') return thrown;
  const { message } = Object(thrown) as { message?: unknown };
  return typeof message === 'string' ? message.replace(/\.$/, '') : 'something other than an Error was thrown';
}

/** The `code` of a system's or a library's error. */
export function codeOf(error: unknown): string {
  return String((Object(error) as { code?: unknown }).code);
}
