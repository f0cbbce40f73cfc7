import { Bridge } from '../bus/bridge';
import type { Class } from '../class';
import type { Catalog } from '../config/catalog';
import type { InstanceConfig } from '../config/load-config';
import { ProcSettings } from '../config/proc-settings';
import { ProcContext } from '../proc/proc-context';
import { type Binding, bindingOf } from './binding';
import { isKindOf } from './build-catalog';
import { ADAPTOR, recorded } from './decorators';
import { Injector } from './injector';
import { labelOf, type Recipe, type Token } from './provider';
import type { Bindings } from './scope';
import { WiringError } from './wiring-error';

/** Chooses another adaptor for an instance, as tests do. */
export type AdaptorOverride = (instance: InstanceConfig) => Recipe | undefined;

/** Which bindings live for the application and which for one run, and the proof that all can be created. */
export class Wiring {
  readonly singletons = new Map<Token, Binding>();
  private readonly perRun = new Map<Token, Recipe>();

  constructor(
    recipes: ReadonlyMap<Token, Recipe>,
    private readonly catalog: Catalog,
    private readonly adaptorOverride?: AdaptorOverride,
  ) {
    for (const [token, recipe] of recipes) {
      if (this.livesForOneRun(token)) this.perRun.set(token, recipe);
      else this.singletons.set(token, bindingOf(token, recipe));
    }
  }

  /** The bindings of one run. Without `given`, they are good only for checking. */
  forRun(
    instance: InstanceConfig,
    given?: { ctx: ProcContext; settings: ProcSettings; injector: Injector; bridge: Bridge },
  ): Bindings {
    const bindings = new Map<Token, Binding>();
    const bind = (token: Token, recipe: Recipe): void => void bindings.set(token, bindingOf(token, recipe));
    const recipeOf = (type: Class): Recipe => this.perRun.get(type) ?? { useClass: type };

    for (const [token, recipe] of this.perRun) if (recorded('service', token) !== undefined) bind(token, recipe);
    bind(instance.kind.type, recipeOf(instance.kind.type));
    bind(ProcContext, { useValue: given?.ctx });
    bind(Injector, { useValue: given?.injector });
    bind(Bridge, { useValue: given?.bridge });
    for (const type of lineage(instance.kind.settings)) bind(type, { useValue: given?.settings });

    const { adaptor } = instance;
    const adaptorRecipe = this.adaptorOverride?.(instance) ?? (adaptor && recipeOf(adaptor.type));
    if (adaptorRecipe !== undefined) bind(ADAPTOR, adaptorRecipe);
    if (adaptor !== undefined) bind(adaptor.type, { useFactory: (chosen: unknown) => chosen, inject: [ADAPTOR] });
    if (adaptor?.settings !== undefined)
      bind(adaptor.settings, { useValue: given && instance.createAdaptorSettings() });
    return bindings;
  }

  /** The binding of a class that a run asks its `Injector` for. It throws if the class cannot be created there. */
  forComponent(instance: InstanceConfig, type: Class<object>): Bindings {
    const binding = bindingOf(type, this.perRun.get(type) ?? { useClass: type });
    this.check([instance], binding);
    return new Map([[type, binding]]);
  }

  /** Throws one error that lists everything that could not be created. It creates nothing. */
  check(instances: readonly InstanceConfig[], component?: Binding): void {
    const problems = new Set<string>();
    const checked = new Set<Binding>();
    const visit = (binding: Binding, path: Binding[], run?: Bindings, instance?: InstanceConfig): void => {
      const place = `Cannot create ${binding.label}${instance ? ` (processor "${instance.name}")` : ''}`;
      if (path.includes(binding)) {
        const loop = [...path.slice(path.indexOf(binding)), binding].map((each) => each.label).join(' -> ');
        problems.add(`${place}: it depends on itself (${loop}). Move what they share into a third provider.`);
      }
      if (checked.has(binding)) return;
      checked.add(binding);
      binding.needs.forEach((need, index) => {
        const ofRun = need.token === undefined ? undefined : run?.get(need.token);
        const found = need.token === undefined ? undefined : (ofRun ?? this.singletons.get(need.token));
        if (found !== undefined) {
          visit(found, [...path, binding], ofRun && run, instance);
        } else if (need.token === undefined) {
          if (!need.optional) problems.add(`${place}: parameter ${index + 1} ${need.problem}`);
        } else if (!need.optional || this.livesForOneRun(need.token)) {
          problems.add(`${place}: parameter ${index + 1} ${this.whyUnbound(need.token, binding, run && instance)}`);
        }
      });
    };
    for (const instance of instances) {
      const run = this.forRun(instance);
      for (const binding of [run.get(instance.kind.type), run.get(ADAPTOR), component]) {
        if (binding !== undefined) visit(binding, [], run, instance);
      }
    }
    for (const binding of this.singletons.values()) visit(binding, []);
    if (problems.size > 0) throw new WiringError([...problems].join('\n'));
  }

  livesForOneRun(token: Token): boolean {
    if (typeof token !== 'function') return token === ADAPTOR;
    return (
      token === ProcContext ||
      token === Injector ||
      token === Bridge ||
      isKindOf(token as Class, ProcSettings) ||
      (['proc', 'adaptor', 'service', 'component'] as const).some((key) => recorded(key, token) !== undefined) ||
      this.catalog.kinds.some((kind) => kind.adaptors.some((adaptor) => adaptor.settings === token))
    );
  }

  private whyUnbound(token: Token, owner: Binding, instance: InstanceConfig | undefined): string {
    const label = token === ADAPTOR ? 'the adaptor' : labelOf(token);
    if (!this.livesForOneRun(token) || (instance !== undefined && recorded('service', token) !== undefined)) {
      return `is ${label}, which no module provides. Add it to a module's providers.`;
    }
    if (instance === undefined) {
      return (
        `is ${label}, which lives for one run of one processor, while ${owner.label} is a singleton. ` +
        'Pass it to a method instead, or call the service over the bus.'
      );
    }
    if (token !== ADAPTOR) {
      return `is ${label}, which is not part of this processor. Name a settings class in @Proc or @Adaptor; reach another processor over the bus.`;
    }
    const names = instance.kind.adaptors.map((adaptor) => adaptor.name).join(', ');
    const fix = names ? `Set "adaptor" to one of ${names}.` : `Provide an @Adaptor({ for: ${owner.label} }) class.`;
    return `is the adaptor, and none is chosen. ${fix}`;
  }
}

/** A class and the classes that it extends. */
function lineage(type: Class): Class[] {
  const base = Object.getPrototypeOf(type) as Class;
  return base === Function.prototype ? [type] : [type, ...lineage(base)];
}
