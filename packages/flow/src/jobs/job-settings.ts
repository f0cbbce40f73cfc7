import { Checked, ConfigError, suggest } from '@prosa/core';
import { Transform, Type } from 'class-transformer';
import { ArrayNotEmpty, IsOptional, IsString, Matches, ValidateIf, ValidateNested } from 'class-validator';
import { shortName } from '../records/catalog';
import { ControllerServiceSettings, Documented, ProcessorSettings } from '../records/component-settings';
import { StreamKeys } from './stream-keys';

const ENGINES = [
  'KafkaStreamProcessingEngine',
  'SparkStreamProcessingEngine',
  'StructuredStreamProcessingEngine',
  'PlainJavaEngine',
];
/** Those that only run a chain of processors. */
const STREAMS = [
  'KafkaRecordStreamParallelProcessing',
  'KafkaRecordStreamDebugger',
  'KafkaStreamsPipelineStream',
  'StructuredStream',
];

function OneOf(what: string, names: readonly string[]): PropertyDecorator {
  return Checked((component: unknown) => {
    const name = shortName(String(component));
    return names.includes(name) ? undefined : `there is no ${what} ${name}. ${suggest(name, names)}`;
  });
}

function twice(names: readonly (string | undefined)[]): string | undefined {
  return names.find((name, index) => name !== undefined && names.indexOf(name) !== index);
}

function checkKeys({ value }: { value: unknown }): unknown {
  const isText = typeof value === 'object' && Object.values(value ?? {}).every((each) => typeof each === 'string');
  const problems = isText ? new StreamKeys(value as Record<string, string>).problems() : [];
  if (problems.length > 0) throw new ConfigError(problems);
  return value;
}

export class StreamSettings extends Documented {
  @Matches(/^[\p{L}\d_][\p{L}\d_ .-]{0,79}$/u, { message: 'must be a name of letters, digits and . _ -' })
  stream!: string;
  @IsOptional() @IsString() @OneOf('stream', STREAMS) component?: string;
  @Type(() => String) @Transform(checkKeys) configuration: Record<string, string> = {};
  @Type(() => ProcessorSettings) @ValidateNested({ each: true }) processorConfigurations: ProcessorSettings[] = [];
}

class EngineSettings extends Documented {
  @IsString() @OneOf('engine', ENGINES) component!: string;

  /** All of it tunes Spark or the JVM. */
  @Type(() => Object) configuration: Record<string, unknown> = {};

  @Type(() => ControllerServiceSettings)
  @ValidateNested({ each: true })
  @Checked((services: ControllerServiceSettings[]) => {
    const name = twice(services.map(({ component }) => component && shortName(component)));
    return name && `has ${name} twice. The container holds one of each class`;
  })
  controllerServiceConfigurations: ControllerServiceSettings[] = [];

  @Type(() => StreamSettings)
  @ValidateNested({ each: true })
  @ArrayNotEmpty({ message: 'needs at least one stream' })
  @Checked((streams: StreamSettings[] | undefined) => {
    const name = twice(streams?.map(({ stream }) => stream) ?? []);
    return name && `has two streams named ${name}. Rename one`;
  })
  streamConfigurations!: StreamSettings[];
}

/** A job file: a list of processors, or an engine with streams. */
export class JobSettings {
  @IsOptional() @IsString() version?: string;
  @IsOptional() @IsString() documentation?: string;

  @IsOptional()
  @Type(() => ProcessorSettings)
  @ValidateNested({ each: true })
  @Checked((_: unknown, { engine }: JobSettings) => engine && 'cannot stand beside engine. Put them in a stream')
  processors?: ProcessorSettings[];

  @ValidateIf(({ processors }: JobSettings) => processors === undefined)
  @Type(() => EngineSettings)
  @ValidateNested()
  engine?: EngineSettings;
}
