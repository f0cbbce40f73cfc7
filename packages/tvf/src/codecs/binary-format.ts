// message = VERSION body
// body    = varint(count) { varint(tag) code payload }, by ascending tag
// docs/tvf.md gives each payload. Stored messages outlive the code: a change here needs a new version.

export const VERSION = 1;

export const STRING = 1;
/** Only for text with a lone surrogate, which UTF-8 would replace. */
export const STRING_UTF16 = 2;
export const SIGNED = 3;
/** A code of its own, because a zigzag would push large numbers out of the safe range and onto the bigint path. */
export const SIGNED_NEGATIVE = 4;
export const UNSIGNED = 5;
export const FLOAT = 6;
export const BYTE = 7;
export const BYTES = 8;
export const DATE = 9;
export const DATE_TIME = 10;
export const NESTED = 11;
export const NESTED_TEXT = 12;
