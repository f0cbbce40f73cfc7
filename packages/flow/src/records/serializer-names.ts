export const SERIALIZERS = ['json', 'string', 'none', 'bytes', 'avro'] as const;

/** How a record is put in a message: as one flat object, as its `record_value` alone, or as an Avro datum. */
export type Serializer = (typeof SERIALIZERS)[number];
