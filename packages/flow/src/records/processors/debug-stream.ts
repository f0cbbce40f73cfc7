import { BuiltIn, type ProcessContext } from '../components';
import type { DataRecord } from '../data-record';
import { PropertyDescriptor } from '../property';

/** Logs each record. */
@BuiltIn({ name: 'DebugStream', description: 'Logs each record, at the level info, and passes it on.' })
export class DebugStream {
  static readonly SERIALIZER = new PropertyDescriptor({
    name: 'event.serializer',
    description: 'As JSON, or as name=value pairs.',
    allowedValues: ['json', 'string'],
    default: 'json',
  });

  processRecord(context: ProcessContext, record: DataRecord): void {
    if (!context.logger.isEnabled('info')) return;
    const pairs = (): string =>
      Object.entries(record.toJSON())
        .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
        .join(' ');
    const json = context.getProperty(DebugStream.SERIALIZER).asString() === 'json';
    context.logger.info(`${context.name}: ${json ? JSON.stringify(record) : pairs()}`);
  }
}
