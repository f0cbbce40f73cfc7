import type * as ClassValidator from 'class-validator';
import { TvfError } from '../tvf-error';
import type { ContractClass, TagDeclaration } from './tag';

/** Throws for the first class-validator rule that an instance breaks. */
export type RuleCheck = (instance: object) => void;

type Rule = ReturnType<ClassValidator.MetadataStorage['getTargetValidationMetadatas']>[number];

const OPTIONS: ClassValidator.ValidatorOptions = {
  // Otherwise a nested class with no rules is refused.
  forbidUnknownValues: false,
  dismissDefaultMessages: true,
  validationError: { target: false, value: false },
};

/**
 * The check of one class's own rules, or `undefined` when it has none. Each nested contract checks itself as it is
 * decoded, so `@ValidateNested()` is not needed.
 */
export function ruleCheckOf(type: ContractClass, declarations: readonly TagDeclaration[]): RuleCheck | undefined {
  // Every rule's decorator writes to this global. Without it there is no rule, and no need to load the library.
  if (!('classValidatorMetadataStorage' in globalThis)) return undefined;
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { getMetadataStorage, validateSync, ValidationTypes } = require('class-validator') as typeof ClassValidator;
  const storage = getMetadataStorage();
  const rules = storage.getTargetValidationMetadatas(type, '', false, false);
  if (rules.every((rule) => rule.type === ValidationTypes.CONDITIONAL_VALIDATION)) return undefined;

  for (const rule of rules) {
    if (storage.getTargetValidatorConstraints(rule.constraintCls).some((constraint) => constraint.async)) {
      throw new TypeError(
        `Bad contract ${type.name}.${rule.propertyName}: an asynchronous rule would be skipped. Check it in the handler.`,
      );
    }
  }

  const declared = new Map(declarations.map((declaration) => [declaration.property, declaration]));
  const isOptional = (property: string): boolean => declared.get(property)?.options.optional === true;
  const conditions = rules.filter((rule) => rule.type === ValidationTypes.CONDITIONAL_VALIDATION);
  // class-validator lets a missing section through @ValidateNested(), although every other rule refuses one.
  const sections = rules
    .filter((rule) => rule.type === ValidationTypes.NESTED_VALIDATION)
    .map((rule) => rule.propertyName)
    .filter((property) => declared.has(property) && !isOptional(property));

  function applies(property: string, instance: object): boolean {
    return conditions.every(
      (rule) => rule.propertyName !== property || (rule.constraints[0] as (of: object) => boolean)(instance),
    );
  }

  function firstFailure(instance: object): TvfError | undefined {
    const isMissing = (property: string): boolean => Reflect.get(instance, property) === undefined;
    const missing = (property: string): TvfError =>
      new TvfError('field-not-found', 'missing', declared.get(property)?.tag, property);

    const section = sections.find((property) => isMissing(property) && applies(property, instance));
    if (section !== undefined) return missing(section);
    for (const { property, constraints } of validateSync(instance, OPTIONS)) {
      // Only its children failed, and their own contract, which knows what is optional, has already passed them.
      if (!constraints && declared.has(property)) continue;
      if (!isMissing(property)) {
        const reason = explain(Object.keys(constraints ?? {})[0] ?? ValidationTypes.NESTED_VALIDATION, property, rules);
        return new TvfError('conversion', reason, declared.get(property)?.tag, property);
      }
      if (!isOptional(property)) return missing(property);
    }
    return undefined;
  }

  return (instance): void => {
    let failure: TvfError | undefined;
    try {
      failure = firstFailure(instance);
    } catch {
      // What a rule throws may quote the value, so it is not kept, even as a cause.
      failure = new TvfError('conversion', `a validation rule of ${type.name} threw`);
    }
    if (failure) throw failure;
  };
}

// Built from the declaration alone: the library's own message may hold the value, through $value or a function.
function explain(name: string, property: string, rules: readonly Rule[]): string {
  const rule = rules.find((candidate) => candidate.propertyName === property && candidate.name === name);
  const limits = (rule?.constraints ?? []) as unknown[];
  if (typeof rule?.message === 'string') {
    return rule.message
      .replaceAll('$value', '(hidden)')
      .replaceAll('$property', property)
      .replace(/\$constraint(\d+)/g, (_, position: string) => String(limits[Number(position) - 1]));
  }
  const numbers = limits.filter((limit) => typeof limit === 'number');
  return `breaks the rule ${name}${numbers.length > 0 ? `(${numbers.join(', ')})` : ''}`;
}
