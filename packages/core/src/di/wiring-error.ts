import { brand } from '../brand';

/** A mistake in modules, decorators or constructors. Its message names the place and the fix. */
export class WiringError extends Error {
  static {
    brand(this, 'WiringError');
  }
}
