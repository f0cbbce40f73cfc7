/** Bytes in one configuration file. */
export const MAX_FILE_BYTES = 1024 * 1024;

/** Levels of maps and lists. */
export const MAX_DEPTH = 32;

/** Values in one YAML file once its aliases are expanded, or in one object given in code. */
export const MAX_VALUES = 100_000;

export const TOO_DEEP = `nests more than ${MAX_DEPTH} levels deep. Flatten it.`;
