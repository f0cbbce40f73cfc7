import type { internal } from '@prosa/core';

export type ErrorLimit = { readonly count: number } | { readonly percent: number };

/** The flags of `prosa inject`. Times are in milliseconds. */
export type LoadFlags = Parameters<typeof internal.sourcesOf>[0] & {
  readonly module?: string;
  readonly service: string;
  readonly rate?: number;
  readonly concurrency?: number;
  readonly duration?: number;
  readonly count?: number;
  readonly data?: string;
  readonly json?: boolean;
  readonly max_p99?: number;
  readonly max_errors?: ErrorLimit;
};
