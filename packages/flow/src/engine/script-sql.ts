import { suggest } from '@prosa/core';
import { Misfit } from '../logics/built-in-logics';
import { PostgresSettings } from '../sql/datasource-settings';
import { type Answer, SqlError } from '../sql/statement';
import { rowsOf, statementOf } from '../sql/template';
import type { Handler } from './handler';
import type { Job, Result } from './work';

/** The statements of one attempt. */
export class ScriptSql {
  private earlierStored: Promise<void> | undefined = undefined;

  constructor(
    private readonly handler: Pick<Handler, 'plan' | 'port' | 'results'>,
    private readonly job: Job,
    private readonly ticket: number,
    private readonly onFinal: () => unknown,
  ) {}

  async query(name: string, parts: unknown, values: readonly unknown[]): Promise<object[]> {
    const { plan, port } = this.handler;
    if (plan.records !== undefined) throw new Misfit('a flow with processors has no ctx.sql. Use a sql: output');
    if (!plan.sql?.datasources.has(name)) {
      const hint = plan.sql
        ? suggest(name, [...plan.sql.datasources.keys()])
        : 'Name it under datasources, or in a file for -d.';
      throw new Misfit(`the flow has no datasource named ${name}. ${hint}`);
    }
    const statement = statementOf(parts, values, plan.sql.datasources.get(name)?.settings instanceof PostgresSettings);
    // Made now, while the stack still shows the script's line.
    const { stack } = new Error();
    await (this.earlierStored ??= this.storeEarlier());
    const { answer, refusal, final } = await port.execute(this.ticket, name, statement);
    if (final) this.onFinal();
    if (refusal !== undefined) throw Object.assign(new SqlError(refusal), { stack });
    return rowsOf(answer as Answer);
  }

  /** Only now can its statements be undone alone, so all that could yet fail the message is tried now. */
  async conclude(result: Result): Promise<Result> {
    const [stored] = await this.handler.port.store(this.ticket, [result], true);
    return stored as Result;
  }

  /** A script finds the rows of the messages before it, however many share its commit. */
  private async storeEarlier(): Promise<void> {
    const results = this.handler.results.get(this.job) ?? [];
    const from = results.findLastIndex(({ stored }) => stored) + 1;
    if (from === results.length) return;
    const stored = await this.handler.port.store(this.ticket, results.slice(from), false);
    stored.forEach((result, index) => (results[from + index] = result));
  }
}
