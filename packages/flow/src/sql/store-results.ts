import { EndpointError } from '../engine/endpoint-error';
import { checkSends, type Sink } from '../engine/sink';
import type { Failure, Result } from '../engine/work';
import type { FlowMessage } from '../message';
import type { Branch } from './branch';
import type { Datasource } from './datasource';
import { SqlError } from './statement';
import { TableOutput } from './table-output';

type Sends = Result['sends'];

const DEADLOCK = '40P01';
/** Each deadlock lets another transaction go on, so rows get more attempts after one. */
const MOST_DEADLOCKS = 10;

/** What storing needs of a unit of work. */
interface Unit {
  readonly parts: { readonly sinks: ReadonlyMap<string, Sink>; readonly maxAttempts: number };
  branchOn(datasource: Datasource): Promise<Branch>;
  checkConstraints(owner: unknown): Promise<void>;
  undoFor(owner: unknown): Promise<void>;
}

/** Sends that stand or fail together. */
interface Lot {
  readonly sends: Sends;
  failure: Failure | undefined;
}

/** The table of a sink, if its rows belong to the round's transaction. */
export function tableOf(sink: Sink | undefined): TableOutput | undefined {
  return sink?.output instanceof TableOutput && sink.output.joinsRound ? sink.output : undefined;
}

/** Writes all rows at once. If a database refuses one, they go lot by lot, so that only the message at fault fails. */
export async function storeResults(
  unit: Unit,
  results: readonly Result[],
  ticket: number | undefined,
): Promise<Result[]> {
  const { sinks } = unit.parts;
  const lotsByResult = results.map(({ sends, failure, stored, apart }): Lot[] => {
    if (failure !== undefined || stored) return [];
    return (apart ? sends.map((send) => [send]) : [sends]).map((lot) => ({
      sends: lot,
      failure: checkSends(sinks, lot),
    }));
  });
  const lots = lotsByResult.flat().filter(({ failure }) => failure === undefined);
  const failure = await write(unit, lots, ticket);
  if (failure !== undefined)
    for (const lot of lots) lot.failure = lots.length === 1 ? failure : await write(unit, [lot]);
  return results.map((result, index) => withOutcome(result, lotsByResult[index] as Lot[]));
}

function withOutcome(result: Result, lots: readonly Lot[]): Result {
  const { delivered, apart, rejects = [] } = result;
  const failure = lots.find((lot) => lot.failure)?.failure;
  if (failure === undefined) return { ...result, stored: true };
  if (!apart) return { sends: [], failure, delivered, stored: true };
  const refused = lots.flatMap((lot) =>
    lot.sends.flatMap(([, message]) => (lot.failure ? { message, failure: lot.failure, delivered, final: false } : [])),
  );
  const sends = lots.flatMap((lot) => (lot.failure ? [] : lot.sends));
  return { ...result, sends, rejects: [...rejects, ...refused], stored: true };
}

/** Gives the failure of the data. Any other is that of the endpoint, unless the message's own statements are in it. */
async function write(unit: Unit, lots: readonly Lot[], ticket?: number): Promise<Failure | undefined> {
  const byTable = new Map<TableOutput, FlowMessage[]>();
  for (const [name, message] of lots.flatMap(({ sends }) => sends)) {
    const table = tableOf(unit.parts.sinks.get(name));
    if (table !== undefined) (byTable.get(table) ?? byTable.set(table, []).get(table))?.push(message);
  }
  for (let attempt = 1; ; attempt++) {
    const owner = ticket ?? Symbol('rows');
    let writing: TableOutput | undefined;
    try {
      for (const [table, messages] of byTable) {
        writing = table;
        const branch = await unit.branchOn(table.datasource);
        if (table.takesTurns && ticket === undefined) await branch.run(owner, table.turn());
        for (const statement of table.statementsFor(messages)) await branch.run(owner, statement);
      }
      await unit.checkConstraints(owner);
      return undefined;
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      await unit.undoFor(owner);
      const { fault, message: cause } = error;
      if (fault === 'data') return { step: 'send', cause, kind: 'protocol', attempts: 1 };
      if (fault === 'contention' && ticket !== undefined) return { step: 'send', cause, kind: 'internal', attempts: 1 };
      const isDeadlock = error.code === DEADLOCK;
      if (isDeadlock && writing !== undefined) writing.takesTurns = true;
      if (fault !== 'contention' || attempt >= Math.max(unit.parts.maxAttempts, isDeadlock ? MOST_DEADLOCKS : 0))
        throw new EndpointError(writing?.settings ?? { url: 'A constraint' }, error);
    }
  }
}
