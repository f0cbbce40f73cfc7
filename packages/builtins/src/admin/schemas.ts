export type JsonSchema = Readonly<Record<string, unknown>>;

/** Parts of JSON Schemas. A response holds only what its schema names. */
export const schemas = {
  text: { type: 'string' } as JsonSchema,
  count: { type: 'integer' } as JsonSchema,
  flag: { type: 'boolean' } as JsonSchema,
  number: (description: string): JsonSchema => ({ type: 'number', description }),
  oneOf: (...values: string[]): JsonSchema => ({ type: 'string', enum: values }),
  list: (items: JsonSchema): JsonSchema => ({ type: 'array', items }),
  orNull: (schema: JsonSchema): JsonSchema => ({ ...schema, type: [schema.type, 'null'] }),
  anyObject: (description: string): JsonSchema => ({ type: 'object', additionalProperties: true, description }),
  object: (properties: Record<string, JsonSchema>, optional: readonly string[] = []): JsonSchema => ({
    type: 'object',
    properties,
    required: Object.keys(properties).filter((key) => !optional.includes(key)),
  }),
};
