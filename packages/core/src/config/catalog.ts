import type { Class } from '../class';
import type { ProcSettings } from './proc-settings';

/** An adaptor that a section can choose with `adaptor:`. */
export interface AdaptorKind {
  /** The class name. */
  readonly name: string;
  readonly type: Class<object>;
  readonly settings: Class<object> | undefined;
}

/** A processor class, as configuration sees it. */
export interface ProcKind {
  /** What a section writes after `proc:`. */
  readonly name: string;
  readonly type: Class<object>;
  readonly settings: Class<ProcSettings>;
  /** Every adaptor made for this processor. */
  readonly adaptors: readonly AdaptorKind[];
  readonly defaultAdaptor: AdaptorKind | undefined;
  /** The processor that runs in threads beside each instance. */
  readonly workers?: { readonly kind: ProcKind; count(settings: ProcSettings): number };
}

/** An instance that a module starts, whether or not it has a section. */
export interface DeclaredInstance {
  readonly name: string;
  readonly kind: ProcKind;
  /** The module's choice, or else the default. A section's `adaptor:` overrides it. */
  readonly adaptor: AdaptorKind | undefined;
}

/** What the modules of an application offer to its configuration. */
export interface Catalog {
  readonly kinds: readonly ProcKind[];
  readonly declared: readonly DeclaredInstance[];
}
