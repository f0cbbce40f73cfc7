import type { Handler } from '../engine/handler';
import type { Failure, Job, Prepared, Reject, Result, Step } from '../engine/work';
import type { FlowLogic } from '../logics/logic';
import { copyTo, showBytes } from '../logics/built-in-logics';
import { type Attributes, bytesOf, type FlowMessage } from '../message';
import { reasonOf } from '../reason';
import { Chain, type Rejected } from './chain';
import { DataRecord, inside } from './data-record';
import type { RecordPlan } from './plan-records';
import { errorEntry } from './record-error';
import { holding, recordReader, recordWriter } from './serializers';

/** The result of one message, as it grows. */
interface Share {
  sends: Result['sends'][number][];
  rejects?: Reject[];
  reply?: FlowMessage;
  failure?: Failure;
  empty: boolean;
  delivered: boolean;
  readonly apart: true;
}

const AS_JSON = { FMT: 'JSON' };
const AS_TEXT = { FMT: 'TEXT' };

/** What a flow with `processors` does with a job: messages to records, the chain once, and each record to the outputs. */
export class RecordWork implements FlowLogic {
  private readonly read: (message: FlowMessage) => DataRecord[];
  private readonly write: (record: DataRecord) => unknown;
  /** The logic of each record that has come through the chain: it goes to every output. */
  readonly process: FlowLogic['process'];

  private constructor(
    private readonly parts: Pick<Handler, 'host' | 'plan' | 'input'>,
    private readonly records: RecordPlan,
    private readonly chain: Chain,
  ) {
    const { plan, input } = parts;
    this.read = recordReader(records.reads, records.inputSchema, input);
    this.write = recordWriter(records.writes, records.outputSchema);
    const copy = copyTo([...plan.outputs.keys()].filter((name) => name !== 'output' && name !== plan.responder));
    this.process = copy.process.bind(copy);
  }

  static async open(
    parts: Pick<Handler, 'host' | 'plan' | 'port' | 'input'>,
    records: RecordPlan,
  ): Promise<RecordWork> {
    return new RecordWork(parts, records, await Chain.open(parts.host, parts.port));
  }

  terminate(): Promise<void> {
    return this.chain.close();
  }

  async work(handler: Handler, given: Job): Promise<Result[]> {
    // The chain is never run twice, so nothing may be left for the next run.
    const job = { ...given, mayLeave: false };
    const shares = job.messages.map((): Share => ({ sends: [], empty: true, delivered: false, apart: true }));
    const { records, rejected, delivered } = await this.chain.run(job, this.readAll(job, shares));
    for (const each of rejected) this.reject(job, shares, each, 'logic');
    const replies = handler.plan.responder !== undefined;
    const groups = replies ? byMessage(job, records) : undefined;
    const counts = new Uint32Array(shares.length);
    // Shares are sent in order, so a record that a processor has moved back goes with a later message.
    let slot = 0;
    for (let index = 0; index < (groups ?? records).length; index++) {
      const group = groups?.[index];
      const record = (group ?? records)[group ? 0 : index] as DataRecord;
      const own = indexOf(job, record);
      slot = replies ? (own ?? shares.length - 1) : Math.max(slot, own ?? slot);
      const share = shares[slot] as Share;
      let result: Result;
      try {
        const message = job.messages[own ?? slot] as FlowMessage;
        const prepared = this.prepare(
          group ?? record,
          message,
          own === undefined ? 0 : (counts[own] = (counts[own] as number) + 1),
        );
        const outcome = handler.attempt(job, job.first + slot, message, prepared);
        result = (outcome instanceof Promise ? await outcome : outcome) as Result;
      } catch (error) {
        result = {
          sends: [],
          delivered: false,
          failure: { step: 'format', cause: reasonOf(error), kind: 'internal', attempts: 1 },
        };
      }
      share.delivered ||= delivered || result.delivered;
      const { failure } = result;
      if (failure === undefined) {
        for (const sent of result.sends) share.sends.push(sent);
        share.reply = result.reply;
        share.empty &&= result.empty === true;
      } else {
        for (const each of group ?? [record])
          this.reject(
            job,
            shares,
            {
              record: each.clone().addError(`${failure.step}_error`, failure.cause),
              by: undefined,
              delivered: share.delivered,
            },
            failure.step,
          );
      }
    }
    return shares;
  }

  private readAll(job: Job, shares: Share[]): DataRecord[] {
    const all: DataRecord[] = [];
    const { maxSize } = this.parts.input.settings;
    job.messages.forEach((message, index) => {
      const { attributes, body, defect } = message;
      const tooLarge = body.length * 3 > maxSize && Buffer.byteLength(body) > maxSize;
      if (defect !== undefined || tooLarge) {
        (shares[index] as Share).failure = {
          step: 'receive',
          cause: defect ?? `it has more than max_size (${maxSize}) bytes`,
          kind: 'protocol',
          attempts: 1,
        };
        return;
      }
      try {
        for (const record of this.read(message)) {
          inside(record).origin = job.first + index;
          if (attributes.KEY !== undefined && !record.hasField('record_key'))
            record.setStringField('record_key', attributes.KEY);
          all.push(record);
        }
      } catch (error) {
        const record = holding(sourceOf(message)).addError('parse_error', errorEntry(error)[1]);
        inside(record).origin = job.first + index;
        this.reject(job, shares, { record, by: undefined, delivered: false }, 'parse');
      }
    });
    return all;
  }

  /** @param number - Its place among the records of its message, or 0 if its message is not known. */
  private prepare(records: DataRecord | DataRecord[], message: FlowMessage, number: number): Prepared {
    const several = Array.isArray(records) && records.length > 1;
    if (several && this.records.writes !== 'json')
      throw new Error('a reply of several records needs the serializer json');
    const record = (Array.isArray(records) ? records[0] : records) as DataRecord;
    const data = several ? records.map(this.write) : this.write(record);
    let attributes: Attributes = typeof data === 'string' ? AS_TEXT : AS_JSON;
    // A receiver that drops repeats by `MID` must not take another record for one.
    if (number !== 1)
      attributes = {
        ...attributes,
        MID: number === 0 ? new DataRecord().getId() : this.parts.input.midOfPart(message, number),
      };
    const key = inside(record).values.record_key;
    return { data, attributes: typeof key === 'string' ? { ...attributes, KEY: key } : attributes };
  }

  private reject(job: Job, shares: Share[], { record, by, delivered }: Rejected, step: Step): void {
    const own = indexOf(job, record);
    const index = own ?? shares.length - 1;
    const [share, message] = [shares[index] as Share, job.messages[index] as FlowMessage];
    const rejects = (share.rejects ??= []);
    const cause = `${by === undefined ? '' : `${by}: `}${record.getErrors().join('; ')}`;
    const failure: Failure = { step, cause, kind: step === 'parse' ? 'protocol' : 'internal', attempts: 1 };
    const { MID = '', ENCODING, ...rest } = message.attributes;
    const attributes = {
      ...(own !== undefined && rest),
      MID: rejects.length === 0 ? MID : `${MID}.e${rejects.length + 1}`,
    };
    const asItCame = this.parts.host.settings.errorSerializer === 'none' && own !== undefined;
    // A message that stood twice in the error output would be replayed twice.
    const earlier = asItCame ? rejects.find((each) => each.message === message) : undefined;
    if (earlier !== undefined) {
      rejects[rejects.indexOf(earlier)] = { ...earlier, delivered: earlier.delivered || delivered };
      return;
    }
    // A message may be large and give many records, so only the first of them carries it.
    const source = own === undefined || rejects.length > 0 ? undefined : message;
    rejects.push({
      message: asItCame ? message : { attributes: { ...attributes, FMT: 'JSON' }, body: failedJson(record, source) },
      failure,
      delivered,
      final: !asItCame,
    });
  }
}

function indexOf({ first, messages }: Job, record: DataRecord): number | undefined {
  const index = inside(record).origin - first;
  return index >= 0 && index < messages.length ? index : undefined;
}

/** A request gets one reply. Records of no known message can only be meant for the last. */
function byMessage(job: Job, records: readonly DataRecord[]): DataRecord[][] {
  const groups = job.messages.map((): DataRecord[] => []);
  for (const record of records) groups[indexOf(job, record) ?? groups.length - 1]?.push(record);
  return groups.filter((group) => group.length > 0);
}

function sourceOf(message: FlowMessage): string | Buffer {
  const shown = typeof message.body === 'string' ? message : showBytes(bytesOf(message));
  return 'body' in shown ? shown.body : bytesOf(message);
}

function failedJson(record: DataRecord, message: FlowMessage | undefined): string {
  const source = message && sourceOf(message);
  const value = record.getField('record_value')?.rawValue;
  const held =
    source === undefined || value === source || (Buffer.isBuffer(value) && value.equals(Buffer.from(source)));
  const withSource = (failed: DataRecord): string =>
    String(held ? failed : failed.setField('record_source', typeof source === 'string' ? 'string' : 'bytes', source));
  try {
    return withSource(record.clone());
  } catch {
    // It holds what JSON cannot, which may be why it failed.
    return withSource(
      holding(value === source ? value : null)
        .setId(record.getId())
        .setType(record.getType())
        .setField('record_errors', 'array', record.getErrors()),
    );
  }
}
