/** A mistake on the command line. Its message is printed with no stack, and the exit code is 2. */
export class UsageError extends Error {}
