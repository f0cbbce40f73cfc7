// A gRPC error's details are a google.rpc.Status in protobuf, for which neither the SDK nor the client has a decoder.

const RETRY_INFO = '/google.rpc.RetryInfo';
const [VARINT, FIXED_64, SIZED, FIXED_32] = [0, 1, 2, 5];

type Field = [tag: number, value: number | Buffer];

/** The milliseconds that the status asks a client to wait. Undefined if it has no `RetryInfo`, or cannot be read. */
export function retryDelayIn(status: Buffer): number | undefined {
  try {
    const detail = partsOf(status, 3).find((any) => partsOf(any, 1)[0]?.toString().endsWith(RETRY_INFO));
    if (detail === undefined) return undefined;
    const duration = new Map(
      partsOf(detail, 2)
        .flatMap((info) => partsOf(info, 1))
        .flatMap(fieldsOf),
    );
    return Number(duration.get(1) ?? 0) * 1000 + Number(duration.get(2) ?? 0) / 1e6 || 0;
  } catch {
    return undefined;
  }
}

/** The texts or messages under one tag. */
function partsOf(message: Buffer, wanted: number): Buffer[] {
  return fieldsOf(message).flatMap(([tag, value]) => (tag === wanted && typeof value !== 'number' ? [value] : []));
}

function fieldsOf(message: Buffer): Field[] {
  let at = 0;
  const varint = (): number => {
    for (let value = 0, weight = 1; ; weight *= 128) {
      const byte = message.readUInt8(at++);
      value += (byte % 128) * weight;
      if (byte < 128) return value;
    }
  };
  const fields: Field[] = [];
  while (at < message.length) {
    const key = varint();
    const [tag, type] = [Math.floor(key / 8), key % 8];
    if (type === VARINT) {
      fields.push([tag, varint()]);
      continue;
    }
    const size = type === SIZED ? varint() : type === FIXED_64 ? 8 : type === FIXED_32 ? 4 : Infinity;
    if (!(at + size <= message.length)) throw new RangeError('not protobuf');
    fields.push([tag, message.subarray(at, (at += size))]);
  }
  return fields;
}
