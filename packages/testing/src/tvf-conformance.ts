import assert from 'node:assert/strict';
import {
  isTvf,
  isTvfClass,
  SimpleStringTvf,
  type Tvf,
  type TvfClass,
  TvfError,
  type TvfErrorKind,
  TypedTvf,
} from '@prosa/tvf';

/** Registers one case. It gets a function that makes an empty message of the class under test. */
type Case = (name: string, body: (create: () => Tvf) => void) => void;

type Register = (name: string, body: () => void) => void;

const UNREADABLE: TvfErrorKind[] = ['type-mismatch', 'conversion'];
const DAY = Date.UTC(1995, 0, 10);
const MOMENT = Date.UTC(2023, 5, 5, 15, 2, 7);

/**
 * Registers the cases that every class of message must pass, whether it keeps types or only text. Call it at the top
 * of a test file, under a runner with global `describe` and `it`, such as jest or mocha.
 */
export function describeTvfConformance(tvfClass: TvfClass): void {
  const { describe, it } = globalThis as { describe?: Register; it?: Register };
  if (!describe || !it) {
    throw new Error('describeTvfConformance needs global describe and it. Turn them on, or set them on globalThis.');
  }
  const check: Case = (name, body) => it(name, () => body(() => new tvfClass()));
  describe(`${tvfClass.name} as a Tvf`, () => {
    fieldCases(check, tvfClass);
    valueCases(check);
    refusalCases(check);
    isolationCases(check, tvfClass);
    wholeMessageCases(check, tvfClass);
  });
}

function fieldCases(check: Case, tvfClass: TvfClass): void {
  check('is recognised as a message, and starts empty', (create) => {
    assert.ok(isTvfClass(tvfClass) && isTvf(create()));
    assert.deepEqual([create().size(), create().isEmpty(), ...create().keys()], [0, true]);
  });
  check('returns itself from every put', (create) => {
    const message = create();
    assert.equal(fill(message, create), message);
  });
  check('lists its tags in ascending order, from 0', (create) => {
    const message = create();
    for (const tag of [200, 10, 0, 9, 70_000]) message.putString(tag, 'x');
    message.keys().pop();
    assert.deepEqual([...message.keys()], [0, 9, 10, 200, 70_000]);
    assert.deepEqual([message.size(), message.isEmpty()], [5, false]);
    assert.deepEqual([message.contains(0), message.contains(1)], [true, false]);
  });
  check('replaces a field that is put again, whatever its type', (create) => {
    const message = create().putSigned(1, 5).putString(1, 'five');
    assert.deepEqual([message.size(), message.getString(1)], [1, 'five']);
  });
  check('removes a field, and lets an absent one be', (create) => {
    const message = create().putString(1, 'a').putString(2, 'b');
    assert.equal(message.remove(1).remove(7), message);
    assert.deepEqual([...message.keys()], [2]);
  });
  check('reports the type that was put, or string', (create) => {
    const message = fill(create(), create);
    ['string', 'signed', 'unsigned', 'float', 'byte', 'bytes', 'date', 'dateTime', 'buffer'].forEach((type, index) => {
      assert.ok([type, 'string'].includes(String(message.typeOf(index + 1))), `the type of a ${type} field`);
    });
    assert.equal(message.typeOf(99), undefined);
  });
}

function valueCases(check: Case): void {
  check('gives back a field of every type', (create) => assertFilled(fill(create(), create)));
  check('keeps any text', (create) => {
    for (const text of ['', ' a ', '1;2;3;', 'é€😀', '\0\n', '\ufeffx', '007']) {
      assert.equal(create().putString(1, text).getString(1), text);
    }
  });
  check('keeps integers over their whole range, from numbers and bigints', (create) => {
    for (const value of [-(2n ** 63n), -1, 0, Number.MAX_SAFE_INTEGER, 2n ** 53n + 1n, 2n ** 63n - 1n]) {
      assert.equal(create().putSigned(1, value).getSigned(1), BigInt(value));
    }
    for (const value of [0, 7n, 2n ** 64n - 1n])
      assert.equal(create().putUnsigned(1, value).getUnsigned(1), BigInt(value));
    for (const value of [0, 5, 22, 255]) assert.equal(create().putByte(1, value).getByte(1), value);
  });
  check('keeps every float', (create) => {
    for (const value of [0, -0, 0.1, 2, 1e21, 1e23, 5e-324, Number.MAX_VALUE, NaN, Infinity, -Infinity]) {
      assert.equal(create().putFloat(1, value).getFloat(1), value);
    }
  });
  check('keeps empty bytes and an empty nested message', (create) => {
    const message = create().putBytes(1, new Uint8Array()).putBuffer(2, create());
    assert.deepEqual([message.getBytes(1).length, message.getBuffer(2).size()], [0, 0]);
  });
  check('takes dates as text, in UTC, and keeps only the day of a date', (create) => {
    assert.equal(create().putDate(1, '1995-01-10').getDate(1).getTime(), DAY);
    assert.equal(
      create()
        .putDate(1, new Date(DAY + 5000))
        .getDate(1)
        .getTime(),
      DAY,
    );
    assert.equal(create().putDateTime(1, '2023-06-05T15:02:07').getDateTime(1).getTime(), MOMENT);
  });
  check('converts between numbers and text where nothing is lost', (create) => {
    const message = create().putSigned(1, 2).putString(2, '42').putFloat(3, 3);
    assert.deepEqual([message.getUnsigned(1), message.getString(1), message.getFloat(1)], [2n, '2', 2]);
    assert.deepEqual([message.getInteger(2), message.getSigned(2), message.getInteger(3)], [42, 42n, 3]);
  });
  check('nests a message of another class', (create) => {
    for (const other of [new TypedTvf(), new SimpleStringTvf()]) {
      const nested = create().putBuffer(1, other.putString(1, 'a').putSigned(2, -2)).getBuffer(1);
      assert.deepEqual([nested.getString(1), nested.getInteger(2)], ['a', -2]);
    }
  });
}

function refusalCases(check: Case): void {
  check('names the tag of a missing field, from every getter', (create) => {
    const types = [
      'String',
      'Signed',
      'Unsigned',
      'Integer',
      'Float',
      'Byte',
      'Bytes',
      'Date',
      'DateTime',
      'Buffer',
    ] as const;
    for (const type of types) assertFails(() => create()[`get${type}`](3), ['field-not-found'], 3);
  });
  check('refuses a read that would change the value', (create) => {
    const message = create()
      .putSigned(1, -1)
      .putUnsigned(2, 2n ** 63n + 1n)
      .putFloat(3, 1.5);
    assertFails(() => message.getUnsigned(1), UNREADABLE, 1);
    assertFails(() => message.getSigned(2), UNREADABLE, 2);
    assertFails(() => message.getInteger(2), UNREADABLE, 2);
    assertFails(() => message.getInteger(3), UNREADABLE, 3);
  });
  check('keeps the value out of its errors', (create) => {
    const message = create().putString(1, 'top secret');
    for (const type of ['Signed', 'Float', 'Byte', 'Bytes', 'Date', 'DateTime'] as const) {
      assert.doesNotMatch(assertFails(() => message[`get${type}`](1), UNREADABLE, 1).message, /secret/);
    }
  });
  check('refuses a value out of range, and stays as it was', (create) => {
    const message = create().putString(1, 'kept');
    for (const value of [2n ** 63n, -(2n ** 63n) - 1n, 2 ** 53, 1.5, NaN]) {
      assertFails(() => message.putSigned(1, value), UNREADABLE, 1);
    }
    for (const value of [-1, 2n ** 64n]) assertFails(() => message.putUnsigned(1, value), UNREADABLE, 1);
    for (const value of [-1, 256, 0.5]) assertFails(() => message.putByte(1, value), UNREADABLE, 1);
    for (const value of [new Date(NaN), '2023-02-30']) assertFails(() => message.putDate(1, value), UNREADABLE, 1);
    assert.equal(message.getString(1), 'kept');
  });
  check('refuses a tag that is not an integer from 0 up', (create) => {
    for (const tag of [-1, 1.5, NaN]) assertFails(() => create().putString(tag, 'x'), UNREADABLE);
  });
}

function isolationCases(check: Case, tvfClass: TvfClass): void {
  check('clones to an equal message of its class', (create) => {
    const clone = fill(create(), create).clone();
    assert.ok(clone instanceof tvfClass);
    assertFilled(clone);
  });
  check('hides later changes from a clone, and those of a clone from itself', (create) => {
    const changes = [
      (message: Tvf): Tvf => message.putString(1, 'changed'),
      (message: Tvf): Tvf => message.putString(50, 'added'),
      (message: Tvf): Tvf => message.remove(2),
      (message: Tvf): Tvf => message.putBuffer(9, message.getBuffer(9).putString(1, 'changed')),
    ];
    for (const change of changes) {
      const original = fill(create(), create);
      change(original.clone());
      assertFilled(original);
      const clone = original.clone();
      change(original);
      assertFilled(clone);
    }
  });
  check('keeps no link to what was put in it', (create) => {
    const [bytes, date, nested] = [Buffer.of(0, 1, 0xab), new Date(MOMENT), create().putString(1, 'inner')];
    const message = fill(create(), create).putBytes(6, bytes).putDateTime(8, date).putBuffer(9, nested);
    bytes.fill(9);
    date.setTime(0);
    nested.putString(1, 'changed');
    assertFilled(message);
  });
  check('keeps no link to what was read from it', (create) => {
    const message = fill(create(), create);
    message.getBytes(6).fill(9);
    message.getDate(7).setTime(0);
    message.getDateTime(8).setTime(0);
    message.getBuffer(9).putString(1, 'changed');
    assertFilled(message);
  });
  check('nests itself as it was before the put', (create) => {
    const message = create().putString(1, 'a');
    assert.deepEqual([...message.putBuffer(2, message).getBuffer(2).keys()], [1]);
  });
}

function wholeMessageCases(check: Case, tvfClass: TvfClass): void {
  check('equals a message with the same fields, put in any order', (create) => {
    assert.ok(create().putFloat(1, NaN).putSigned(2, 5).equals(create().putSigned(2, 5n).putFloat(1, NaN)));
    assert.ok(fill(create(), create).equals(fill(create(), create)));
  });
  check('differs from a message with another tag or value, however deep', (create) => {
    const full = (): Tvf => fill(create(), create);
    const others = [
      full().remove(1),
      full().putString(50, ''),
      full().putBytes(6, Uint8Array.of(0, 1, 2)),
      full().putBuffer(9, create().putString(1, 'other')),
    ];
    for (const other of others) assert.ok(!full().equals(other) && !other.equals(full()));
  });
  check('reads back what it serializes', (create) => {
    const message = fill(create(), create);
    const copy = tvfClass.deserialize(message.serialize());
    assert.ok(copy instanceof tvfClass && copy.equals(message));
    assertFilled(copy);
    assert.ok(tvfClass.deserialize(create().serialize()).isEmpty());
  });
  check('reads its serialized form from plain bytes, and keeps no link to them', (create) => {
    const serialized = fill(create(), create).serialize();
    const bytes = Uint8Array.from(typeof serialized === 'string' ? Buffer.from(serialized) : serialized);
    const copy = tvfClass.deserialize(bytes);
    bytes.fill(0);
    assertFilled(copy);
  });
  check('refuses a serialized form that is cut short', (create) => {
    const serialized = create().putString(1, 'a value long enough to be cut').serialize();
    assertFails(() => tvfClass.deserialize(serialized.slice(0, -5)), ['serialization']);
  });
}

// The date-time is a whole second, which is all that a class must keep.
function fill(message: Tvf, create: () => Tvf): Tvf {
  return message
    .putString(1, 'héllo')
    .putSigned(2, -42)
    .putUnsigned(3, 2n ** 64n - 1n)
    .putFloat(4, 3.14)
    .putByte(5, 22)
    .putBytes(6, Uint8Array.of(0, 1, 0xab))
    .putDate(7, new Date(DAY))
    .putDateTime(8, new Date(MOMENT))
    .putBuffer(9, create().putString(1, 'inner'));
}

function assertFilled(message: Tvf): void {
  assert.deepEqual([...message.keys()], [1, 2, 3, 4, 5, 6, 7, 8, 9]);
  assert.equal(message.getString(1), 'héllo');
  assert.equal(message.getSigned(2), -42n);
  assert.equal(message.getUnsigned(3), 2n ** 64n - 1n);
  assert.equal(message.getFloat(4), 3.14);
  assert.equal(message.getByte(5), 22);
  assert.deepEqual([...message.getBytes(6)], [0, 1, 0xab]);
  assert.equal(message.getDate(7).getTime(), DAY);
  assert.equal(message.getDateTime(8).getTime(), MOMENT);
  assert.equal(message.getBuffer(9).getString(1), 'inner');
}

function assertFails(action: () => unknown, kinds: TvfErrorKind[], tag?: number): TvfError {
  try {
    action();
  } catch (error) {
    assert.ok(error instanceof TvfError, `expected a TvfError, got ${String(error)}`);
    assert.ok(kinds.includes(error.kind), `expected the kind ${kinds.join(' or ')}, got ${error.kind}`);
    if (tag !== undefined) assert.equal(error.tag, tag);
    return error;
  }
  return assert.fail(`expected a TvfError of the kind ${kinds.join(' or ')}, but nothing was thrown`);
}
