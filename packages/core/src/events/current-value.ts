import { defer, distinctUntilChanged, type Observable, startWith, Subject } from 'rxjs';
import { detached } from './detached';

/**
 * Publishes a changing value, the current one first. Changes go out in a microtask, so that no subscriber runs in
 * the middle of the change, and the value is built only when somebody looks.
 */
export class CurrentValue<T extends object> {
  private readonly changes = new Subject<T>();
  private cached: T | undefined = undefined;
  private scheduled = false;

  readonly value$: Observable<T> = defer(() => this.changes.pipe(startWith(this.value), distinctUntilChanged()));

  constructor(private readonly build: () => T) {}

  get value(): T {
    return (this.cached ??= this.build());
  }

  changed(): void {
    this.cached = undefined;
    if (this.scheduled) return;
    this.scheduled = true;
    void Promise.resolve().then(() => {
      this.scheduled = false;
      if (this.changes.observed) detached(() => this.changes.next(this.value));
    });
  }

  complete(): void {
    this.changes.next(this.value);
    this.changes.complete();
  }
}
