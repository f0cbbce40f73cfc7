import type { Tvf } from '@prosa/tvf';
import { brand } from '../brand';

/** Why a request got no response. */
export type ServiceErrorKind = 'unreachable' | 'timeout' | 'protocol' | 'overloaded' | 'internal';

const CODES: Record<ServiceErrorKind, number> = { unreachable: 1, timeout: 2, protocol: 3, overloaded: 4, internal: 5 };

export interface ServiceErrorOptions {
  /** A message for the caller, such as a decline with its reason. */
  data?: Tvf;
  cause?: unknown;
  /** The bus sets this on the error that the caller gets. */
  service?: string;
  /** The bus sets this on the error that the caller gets. */
  delivered?: boolean;
}

/** How a request ends when it gets no response. A handler may throw one to choose the kind. */
export class ServiceError extends Error {
  static {
    brand(this, 'ServiceError');
  }

  readonly kind: ServiceErrorKind;
  /** The kind as a number: `unreachable` 1, `timeout` 2, `protocol` 3, `overloaded` 4, `internal` 5. */
  readonly code: number;
  /** The service that was called. */
  readonly service: string;
  /** True if the request may have run. When false, sending it again is safe. */
  readonly delivered: boolean;
  declare readonly data?: Tvf;

  constructor(kind: ServiceErrorKind, message: string = kind, options: ServiceErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    if (!Object.hasOwn(CODES, kind)) {
      throw new TypeError(`"${kind}" is not a kind of ServiceError. Use one of ${Object.keys(CODES).join(', ')}.`);
    }
    this.kind = kind;
    this.code = CODES[kind];
    this.service = options.service ?? '';
    this.delivered = options.delivered ?? false;
    if (options.data !== undefined) this.data = options.data;
  }
}
