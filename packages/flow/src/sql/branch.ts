import type { Datasource } from './datasource';
import { type Answer, type Connection, SqlError, type Statement } from './statement';

/**
 * One round's transaction on one datasource. Its work is done for one owner after another, each under a savepoint, so
 * that the latest can be undone alone.
 */
export class Branch {
  private owner: unknown = undefined;
  /** Commands that can wait, and so share a round trip with the next. */
  private pending: string[] = [];
  private isOpen = true;
  /** It holds the work of an owner before the present one. */
  private holdsEarlier = false;

  private constructor(
    readonly datasource: Datasource,
    private readonly connection: Connection,
  ) {}

  static async begin(datasource: Datasource): Promise<Branch> {
    return new Branch(datasource, await datasource.guard(() => datasource.begin()));
  }

  /** After a `SqlError`, the owner's work must be undone. */
  run(owner: unknown, statement: Statement): Promise<Answer> {
    this.workFor(owner);
    return this.datasource.guard(async () => {
      await this.flush();
      return this.connection.run(statement);
    });
  }

  /** A statement that fails spoils nothing, so that a script may catch its error. In PostgreSQL it would. */
  async runApart(owner: unknown, statement: Statement): Promise<Answer> {
    this.workFor(owner);
    this.pending.push('SAVEPOINT statement');
    try {
      return await this.run(owner, statement);
    } catch (error) {
      if (error instanceof SqlError) this.pending.push('ROLLBACK TO statement');
      throw error;
    } finally {
      this.pending.push('RELEASE statement');
    }
  }

  /** Throws the `SqlError` of a deferred constraint that the owner's work breaks. At the commit it would fail the round. */
  async checkConstraints(owner: unknown): Promise<void> {
    if (this.owner !== owner || !this.connection.defers) return;
    this.pending.push('SAVEPOINT trial', 'SET CONSTRAINTS ALL IMMEDIATE', 'ROLLBACK TO trial', 'RELEASE trial');
    await this.datasource.guard(() => this.flush());
  }

  /** All its work has been undone. */
  get isEmpty(): boolean {
    return this.owner === undefined && !this.holdsEarlier;
  }

  async undo(owner: unknown): Promise<void> {
    if (this.owner !== owner) return;
    this.owner = undefined;
    this.pending = ['ROLLBACK TO message', 'RELEASE message'];
    // At once, for its locks.
    await this.datasource.guard(() => this.flush());
  }

  /** `command` commits or prepares. */
  async end(command: string): Promise<void> {
    await this.datasource.guard(async () => {
      if (this.pending.some((each) => each.startsWith('ROLLBACK'))) await this.flush();
      await this.connection.control(command);
    });
    this.isOpen = false;
    await this.datasource.release(this.connection);
  }

  /** Unless it has ended. It does not throw: a connection that is closed rolls back too. */
  async rollBack(): Promise<void> {
    const { connection } = this;
    if (!this.isOpen) return;
    this.isOpen = false;
    if (!connection.isBroken) await connection.control('ROLLBACK').catch(() => connection.close());
    await this.datasource.release(connection);
  }

  private workFor(owner: unknown): void {
    if (this.owner === owner) return;
    if (this.owner !== undefined) {
      this.pending.push('RELEASE message');
      this.holdsEarlier = true;
    }
    this.pending.push('SAVEPOINT message');
    this.owner = owner;
  }

  private async flush(): Promise<void> {
    const commands = this.pending.splice(0);
    if (commands.length > 0) await this.connection.control(commands.join('; '));
  }
}
