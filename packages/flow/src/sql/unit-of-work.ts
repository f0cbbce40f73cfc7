import { EndpointError } from '../engine/endpoint-error';
import type { Sink } from '../engine/sink';
import type { Executed, Result } from '../engine/work';
import { Branch } from './branch';
import type { Datasource } from './datasource';
import { SqlError, type Statement } from './statement';
import { storeResults, tableOf } from './store-results';
import type { Decision, TwoPhase } from './two-phase';

/** What the units of one run share. */
export interface UnitParts {
  readonly datasources: ReadonlyMap<string, Datasource>;
  readonly sinks: ReadonlyMap<string, Sink>;
  readonly twoPhase: TwoPhase | undefined;
  readonly maxAttempts: number;
}

/** What one round does in the flow's databases. Its calls take turns. */
export class UnitOfWork {
  /** A script has run a statement in one of its transactions. */
  isScripted = false;
  private readonly branches = new Map<Datasource, Branch>();
  private turn: Promise<unknown> = Promise.resolve();
  private decision: Decision | undefined = undefined;

  /** @param earlier - A round that must commit first. To lock what it needs, and then wait for it, would never end. */
  constructor(
    readonly parts: UnitParts,
    private readonly earlier: Promise<void> | undefined,
    private readonly onClose: () => void,
  ) {}

  execute(ticket: number, name: string, statement: Statement): Promise<Executed> {
    const datasource = this.parts.datasources.get(name) as Datasource;
    const final = datasource.txn === 'NONTXN';
    this.isScripted ||= !final;
    return this.inTurn(async () => {
      try {
        const answer = final
          ? await datasource.guard(() => datasource.use((connection) => connection.run(statement)))
          : await (await this.branchOn(datasource)).runApart(ticket, statement);
        return { answer, final };
      } catch (error) {
        if (!(error instanceof SqlError)) throw error;
        return { refusal: { message: error.message, code: error.code, fault: error.fault }, final: false };
      }
    });
  }

  /** Writes the rows of results. With a ticket, they are its one result, and are undone with its statements. */
  store(results: readonly Result[], ticket?: number): Promise<Result[]> {
    return this.inTurn(() => storeResults(this, results, ticket));
  }

  /** Whether what goes to the sink is written by `store`. */
  hasStored(sink: Sink): boolean {
    return tableOf(sink) !== undefined;
  }

  undo(ticket: number): Promise<void> {
    return this.inTurn(() => this.undoFor(ticket));
  }

  /** Prepares the `XA` transactions, then commits the others. The decision, if there is one, is still to be taken. */
  commit(): Promise<Decision | undefined> {
    return this.inTurn(async () => {
      const branches = [...this.branches.values()];
      const twoPhase = branches.filter(({ datasource }) => datasource.txn === 'XA');
      this.decision = twoPhase.length > 0 ? this.parts.twoPhase?.newDecision() : undefined;
      await this.decision?.prepare(twoPhase);
      for (const branch of branches)
        if (!twoPhase.includes(branch)) await EndpointError.around(branch.datasource, () => branch.end('COMMIT'));
      return this.decision;
    });
  }

  /** Undoes all that is not committed. The unit may be used again. */
  rollBack(): Promise<void> {
    return this.inTurn(async () => {
      for (const branch of this.branches.values()) await branch.rollBack();
      this.branches.clear();
    });
  }

  async close(): Promise<void> {
    this.onClose();
    await this.rollBack();
    await this.decision?.abandon();
  }

  // The rest is for work that has its turn.

  async branchOn(datasource: Datasource): Promise<Branch> {
    let branch = this.branches.get(datasource);
    if (branch !== undefined) return branch;
    await this.earlier;
    this.branches.set(datasource, (branch = await Branch.begin(datasource)));
    return branch;
  }

  async checkConstraints(owner: unknown): Promise<void> {
    for (const branch of this.branches.values()) await branch.checkConstraints(owner);
  }

  async undoFor(owner: unknown): Promise<void> {
    for (const [datasource, branch] of this.branches) {
      await EndpointError.around(datasource, () => branch.undo(owner));
      if (!branch.isEmpty) continue;
      // Above READ COMMITTED, another attempt in this transaction would have the same snapshot, and fail the same way.
      this.branches.delete(datasource);
      await branch.rollBack();
    }
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const working = this.turn.then(work);
    this.turn = working.catch(() => undefined);
    return working;
  }
}
