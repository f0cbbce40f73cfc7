import { ConfigError } from '../config/config-error';
import type { ConfigNode } from '../config/config-node';
import { snakeCase } from '../config/key-spelling';
import { loadConfig } from '../config/load-config';
import type { RunHost } from '../proc/local-run';
import type { Logger } from '../telemetry/logs/logger';
import type { ReloadReport, Sections } from './control';
import type { Fleet } from './fleet';
import { learnSecrets } from './run-host';
import { makePlan, type Plan } from './plan';
import { type Section, sectionsOf } from './section';

/** What a reload or a placing comes to. */
interface Difference {
  readonly added: readonly Section[];
  readonly changed: readonly Section[];
  readonly removed: readonly Section[];
}

const nameOf = ({ snapshot }: Section): string => snapshot.name;

/** The same for two trees that say the same, whatever their lines and their order. */
function gist(node: ConfigNode | undefined): unknown {
  if (node?.kind === 'list') return node.items.map(gist);
  if (node?.kind !== 'map') return node?.kind === 'scalar' ? node.text : null;
  const entries = node.entries
    .map(({ key, node: inner }) => [key, gist(inner)] as const)
    .filter(([, value]) => value !== null);
  return entries.length === 0 ? null : entries.sort(([a], [b]) => (a < b ? -1 : 1));
}

function fingerprint({ snapshot: { kind, adaptor, settings, adaptorSettings } }: Section): string {
  return JSON.stringify([kind, adaptor, gist(settings), gist(adaptorSettings)]);
}

/** Whether a section writes the name of a service. What it will offer is known only once it runs. */
function mentions(section: Section | undefined, service: string): boolean {
  const text = section === undefined ? '' : fingerprint(section);
  return text.includes(JSON.stringify(service)) || text.includes(`bus:${service}`);
}

/** Starts, stops and replaces the sections of a running application, one change at a time. */
export class Changes {
  private turn: Promise<unknown> = Promise.resolve();
  /** Those that were stopped on purpose. A reload leaves them so. */
  private readonly held = new Set<string>();

  constructor(
    private readonly first: Plan,
    private readonly fleet: Fleet,
    private readonly host: RunHost,
    private readonly logger: Logger,
    private readonly isStopping: () => boolean,
  ) {}

  start(proc: string): Promise<void> {
    return this.inTurn(async () => {
      const section = this.sectionOf(proc);
      const states = section.instances.flatMap(({ name }) => this.fleet.replicasOf(name).map(({ state }) => state));
      const hasEnded = states.every((state) => state === 'stopped' || state === 'crashed');
      if (hasEnded) await this.swap(section, Number(states.includes('crashed')));
    });
  }

  stop(proc: string): Promise<void> {
    return this.inTurn(async () => {
      const section = this.sectionOf(proc);
      this.held.add(nameOf(section));
      await this.drain(nameOf(section));
    });
  }

  restart(proc: string): Promise<void> {
    return this.inTurn(() => this.swap(this.sectionOf(proc), 1));
  }

  reload(): Promise<ReloadReport> {
    return this.inTurn(async () => {
      const { roots, sources, config, outputs } = this.first;
      const next = makePlan(roots, sources as NonNullable<Plan['sources']>);
      const difference = this.compare(undefined, sectionsOf(next.config));
      // A file that is being written is empty for a moment.
      if (next.config.instances.length === 0 && difference.removed.length > 0)
        throw new ConfigError([{ message: 'The configuration has no processor. To stop them all, send SIGTERM.' }]);
      const keysOf = ({ app }: Plan['config']['snapshot']): Map<string, string> =>
        new Map(app.kind === 'map' ? app.entries.map(({ key, node }) => [key, JSON.stringify(gist(node))]) : []);
      const [before, after] = [keysOf(config.snapshot), keysOf(next.config.snapshot)];
      const ignored = [...new Set([...before.keys(), ...after.keys()])].filter(
        (key) => before.get(key) !== after.get(key),
      );
      if (next.outputs.watched && !outputs.watched) ignored.push('the metrics that a new section needs');
      for (const warning of next.config.warnings) this.logger.warn(warning);
      const failed = await this.apply(difference);
      const { added, changed, removed } = difference;
      return { added: added.map(nameOf), changed: changed.map(nameOf), removed: removed.map(nameOf), failed, ignored };
    });
  }

  /** Throws a `ConfigError`. */
  plan(group: string, sections: Sections): Difference {
    // Without the module's own instances, which are running already.
    const config = loadConfig(
      { ...this.first.catalog, declared: [] },
      { inputs: [sections], env: {}, envOverrides: false },
    );
    const difference = this.compare(group, sectionsOf(config, group));
    learnSecrets(this.host, config);
    return difference;
  }

  place(group: string, sections: Sections): Promise<void> {
    return this.inTurn(async () => {
      await this.apply(this.plan(group, sections));
    });
  }

  /** Checks all that can be checked before anything stops. */
  private compare(group: string | undefined, wanted: readonly Section[]): Difference {
    const { fleet } = this;
    const all = [...fleet.sections.values()];
    const others = all.filter((section) => section.group !== group);
    const taken = new Set(others.flatMap(({ instances }) => instances.map(({ name }) => snakeCase(name))));
    const clash = wanted.flatMap(({ instances }) => instances).find(({ name }) => taken.has(snakeCase(name)));
    if (clash !== undefined)
      throw new ConfigError([{ key: clash.name, message: 'is the name of another processor. Rename it.' }]);
    fleet.countWorkers(fleet.planWith([...others, ...wanted]).config);
    this.host.wiring.check(wanted.flatMap(({ instances }) => instances));
    const old = (section: Section): Section | undefined => fleet.sections.get(nameOf(section));
    return {
      added: wanted.filter((section) => old(section) === undefined),
      changed: wanted.filter((section) => fingerprint(old(section) ?? section) !== fingerprint(section)),
      removed: all.filter(
        (section) => section.group === group && !wanted.some((each) => nameOf(each) === nameOf(section)),
      ),
    };
  }

  /** New providers come before their callers change, and old ones go after. Gives those that did not start. */
  private async apply({ added, changed, removed }: Difference): Promise<string[]> {
    const { fleet } = this;
    const fresh = [...added, ...changed];
    if (fresh.length > 0) {
      const { config } = fleet.planWith(fresh);
      learnSecrets(this.host, config);
      fleet.threads?.tellAll({ type: 'secrets', snapshot: config.snapshot });
    }
    await Promise.all(added.map((section) => this.swap(section)));
    const isHeld = (section: Section): boolean => this.held.has(nameOf(section));
    for (const section of changed.filter(isHeld)) fleet.sections.set(nameOf(section), section);
    const left = changed.filter((section) => !isHeld(section));
    const isMoving = (service: string): boolean =>
      left.some((next) => mentions(next, service) && !mentions(fleet.sections.get(nameOf(next)), service));
    try {
      for (let next = left.shift(); next !== undefined; next = left.shift()) await this.swap(next, 0, isMoving);
    } finally {
      await this.expect([]);
    }
    for (const name of removed.map(nameOf)) {
      await this.drain(name);
      this.held.delete(name);
      fleet.replace(name, undefined);
    }
    const statesOf = (section: Section): string[] => fleet.replicasOf(nameOf(section)).map(({ state }) => state);
    // It may have wanted the port of one that has gone since. Only one that never ran may be started again unasked.
    const neverRan = (section: Section): boolean => fleet.replicasOf(nameOf(section)).every(({ hasRun }) => !hasRun);
    for (const section of fresh.length + removed.length > 1 ? fresh : [])
      if (statesOf(section).includes('crashed') && neverRan(section)) await this.swap(section);
    return fresh.filter((section) => statesOf(section).some((state) => /crashed|restarting/.test(state))).map(nameOf);
  }

  /**
   * Drains the section of its name, and starts this one. Requests for its services wait meanwhile, and go on waiting for
   * one that is moving to a section whose turn is still to come.
   */
  private async swap(section: Section, moreRestarts = 0, isMoving?: (service: string) => boolean): Promise<void> {
    const { fleet, host } = this;
    const name = nameOf(section);
    // A file that it names may have gone.
    for (const instance of section.instances) instance.createSettings();
    const names = fleet.sections.get(name)?.instances.map((instance) => instance.name) ?? [];
    const table = [...host.bus.routes.table.value];
    const services = table.flatMap(([service, providers]) =>
      providers.some((each) => names.includes(each)) ? service : [],
    );
    await this.expect([...host.bus.expected, ...services]);
    try {
      await this.drain(name);
      this.checkRunning();
      this.held.delete(name);
      await Promise.all(fleet.replace(name, section, moreRestarts).map((supervisor) => supervisor.start()));
    } finally {
      await this.expect([...host.bus.expected].filter((service) => isMoving?.(service)));
    }
  }

  /** Resolves once every thread knows, so that none refuses a request in the gap. */
  private async expect(services: readonly string[]): Promise<void> {
    const { bus } = this.host;
    if (services.length === 0 && bus.expected.size === 0) return;
    bus.expect(services);
    this.fleet.broadcast({ type: 'expect', services });
    await this.fleet.threads?.caughtUp();
  }

  /** Its workers last, since its rounds need them. */
  private async drain(name: string): Promise<void> {
    for (const instance of this.fleet.sections.get(name)?.instances ?? []) {
      const replicas = this.fleet.replicasOf(instance.name);
      await Promise.all(replicas.map((replica) => replica.drain(this.host.shutdownTimeout)));
      // The exit code tells of the shutdown, which may come weeks later.
      if (!this.isStopping()) for (const replica of replicas) replica.failedToStop = false;
    }
  }

  private sectionOf(proc: string): Section {
    const section = [...this.fleet.sections.values()].find(({ instances }) =>
      instances.some(({ name }) => name === proc),
    );
    if (section === undefined) throw new RangeError(`There is no processor "${proc}".`);
    return section;
  }

  private checkRunning(): void {
    if (this.isStopping()) throw new Error(`${this.first.name} is shutting down`);
  }

  private inTurn<T>(change: () => Promise<T>): Promise<T> {
    const { fleet } = this;
    const changing = this.turn.then(async () => {
      this.checkRunning();
      fleet.isChanging = true;
      try {
        return await change();
      } finally {
        fleet.isChanging = false;
        fleet.publish();
      }
    });
    this.turn = changing.catch(() => undefined);
    return changing;
  }
}
