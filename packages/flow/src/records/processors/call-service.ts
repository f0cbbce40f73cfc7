import { Main } from '@prosa/core';
import { type Holder, put } from '../../formats/data';
import { BuiltIn, type ProcessContext } from '../components';
import { decodeContract, encodeContract, isContract } from '../contracts';
import { type DataRecord, dataOf } from '../data-record';
import { PropertyDescriptor, readableBy, Validators } from '../property';
import { errorEntry, RecordError } from '../record-error';
import { CONFLICT_POLICY, conflictRule, namesIn } from './shared-keys';

type Pairs = (readonly [to: string, from: string])[];

function pairsIn(list: string): Pairs {
  return namesIn(list).map((pair) => {
    const [to = '', from = to, ...rest] = pair.split('=').map((name) => name.trim());
    if (to === '' || from === '' || rest.length > 0)
      throw new Error('must be names, or pairs of the form to=from, with commas between');
    return [to, from];
  });
}

/** Enriches each record with the response of a service. */
@BuiltIn({
  name: 'CallService',
  description:
    'Sends fields of each record to a service, and adds the fields of its response. A record fails if its request does.',
})
export class CallService {
  static readonly SERVICE_NAME = new PropertyDescriptor({
    name: 'service.name',
    description: 'The service.',
    required: true,
    validators: [Validators.NON_EMPTY],
  });
  static readonly REQUEST_FIELDS = new PropertyDescriptor({
    name: 'request.fields',
    description:
      "Pairs of the form property=field, or tag=field if the service has no contract. Without it, the fields that have a property's name.",
    validators: [readableBy(pairsIn)],
  });
  static readonly RESPONSE_FIELDS = new PropertyDescriptor({
    name: 'response.fields',
    description:
      'Pairs of the form field=property, or field=tag. Without it, all of the response. What a response lacks is passed over.',
    validators: [readableBy(pairsIn)],
  });
  static readonly TIMEOUT = new PropertyDescriptor({
    name: 'timeout',
    description: 'Milliseconds for each request. Without it, request_timeout.',
    validators: [Validators.POSITIVE_INTEGER],
  });
  static readonly MAX_CONCURRENCY = new PropertyDescriptor({
    name: 'max.concurrency',
    description: 'Requests at once. With 1, the service sees them in order.',
    default: 1,
    validators: [Validators.POSITIVE_INTEGER],
  });
  static readonly CONFLICT_RESOLUTION_POLICY = CONFLICT_POLICY;

  constructor(private readonly main: Main) {}

  async process(context: ProcessContext, records: DataRecord[]): Promise<DataRecord[]> {
    const enrich = this.enricher(context);
    const waiting = records.values();
    const lane = async (): Promise<void> => {
      for (const record of waiting)
        await enrich(record).catch((error: unknown) => record.addError(...errorEntry(error)));
    };
    await Promise.all(
      Array.from(
        { length: Math.min(records.length, context.getProperty(CallService.MAX_CONCURRENCY).asInteger()) },
        lane,
      ),
    );
    return records;
  }

  private enricher(context: ProcessContext): (record: DataRecord) => Promise<void> {
    const optional = <T>(property: PropertyDescriptor, read: (text: string) => T): T | undefined => {
      const value = context.getProperty(property);
      return value.isSet() ? read(value.asString()) : undefined;
    };
    const service = context.getProperty(CallService.SERVICE_NAME).asString();
    const [sent, taken] = [
      optional(CallService.REQUEST_FIELDS, pairsIn),
      optional(CallService.RESPONSE_FIELDS, pairsIn),
    ];
    const timeout = optional(CallService.TIMEOUT, Number);
    const maySet = conflictRule(context);
    return async (record) => {
      const { request: requestShape, response: responseShape } = this.main.contract(service) ?? {};
      if (sent === undefined && !isContract(requestShape))
        throw new RecordError(
          'service_protocol_error',
          `${service} has no known contract. Bring its module, or give request.fields as tag=field`,
        );
      const values = dataOf(record);
      const request: Holder = sent === undefined ? values : {};
      for (const [to, from] of sent ?? []) put(request, to, values[record.requireField(from).name]);
      const response = decodeContract(
        responseShape,
        await context.request(service, encodeContract(requestShape, request, sent !== undefined), { timeout }),
      );
      const pairs = taken ?? Object.keys(response).map((name) => [name, name] as const);
      record.setFields(
        Object.fromEntries(
          pairs
            .filter(([to, from]) => Object.hasOwn(response, from) && maySet(record, to))
            .map(([to, from]) => [to, response[from]]),
        ),
      );
    };
  }
}
