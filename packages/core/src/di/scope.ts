import 'reflect-metadata';
import { container as root, type DependencyContainer, type InjectionToken } from 'tsyringe';
import type { Logger } from '../telemetry/logs/logger';
import type { Binding } from './binding';
import type { Token } from './provider';

/** A box, so that a value that is itself a promise, or is undefined, passes through unchanged. */
export interface Created {
  readonly value: unknown;
}

export type Bindings = ReadonlyMap<Token, Binding>;

/**
 * The objects of one application or one run: a tsyringe container, with the two things that it lacks. Factories may
 * be async, and everything made here is disposed, dependants first.
 */
export class Scope {
  private readonly container: DependencyContainer;
  private readonly creating = new Map<Token, Promise<Created>>();
  /** Every object seen here, oldest first, and whether this scope must dispose it. */
  private readonly objects = new Map<unknown, boolean>();

  constructor(
    private readonly bindings: Bindings,
    private readonly parent?: Scope,
  ) {
    this.container = (parent?.container ?? root).createChildContainer();
  }

  child(bindings: Bindings): Scope {
    return new Scope(bindings, this);
  }

  /** Makes what a token stands for, once, after all that it needs. An unbound token gives undefined. */
  create(token: Token): Promise<Created> {
    const binding = this.bindings.get(token);
    if (binding === undefined) return this.parent?.create(token) ?? Promise.resolve({ value: undefined });
    const creating = this.creating.get(token) ?? this.make(token, binding);
    this.creating.set(token, creating);
    return creating;
  }

  /** What this scope itself has made for a token, if anything. */
  find(token: Token): Created | undefined {
    const key = token as InjectionToken<Created>;
    return this.container.isRegistered(key) ? this.container.resolve(key) : undefined;
  }

  async dispose(logger: Logger): Promise<void> {
    for (const [object, owned] of [...this.objects].reverse()) {
      if (!owned) continue;
      this.objects.set(object, false);
      try {
        await disposeOf(object);
      } catch (error) {
        logger.error(`Disposing of ${(object as object).constructor.name} failed`, { error });
      }
    }
  }

  private async make(token: Token, binding: Binding): Promise<Created> {
    const args: unknown[] = [];
    for (const need of binding.needs) {
      args.push(need.token === undefined ? undefined : (await this.create(need.token)).value);
    }
    let created: Created;
    try {
      const made = binding.make(args);
      created = { value: binding.form === 'factory' ? await made : made };
    } catch (error) {
      // A later run may fare better.
      this.creating.delete(token);
      throw error;
    }
    // A factory may hand back something that already has an owner.
    if (!this.knows(created.value)) this.objects.set(created.value, binding.form !== 'value');
    this.container.registerInstance(token as InjectionToken<Created>, created);
    return created;
  }

  private knows(object: unknown): boolean {
    return this.objects.has(object) || (this.parent?.knows(object) ?? false);
  }
}

function disposeOf(object: unknown): unknown {
  if (typeof object !== 'object' || object === null) return undefined;
  const methods = object as Partial<Record<symbol | 'dispose', unknown>>;
  const dispose = methods.dispose ?? methods[Symbol.asyncDispose] ?? methods[Symbol.dispose];
  return typeof dispose === 'function' ? dispose.call(object) : undefined;
}
