import { Iso8583Codec, Iso8583Error } from '@prosa/builtins';
import { SimpleStringTvf, tvf } from '@prosa/tvf';
import fc from 'fast-check';

const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const text = (...parts: string[]) => Buffer.from(parts.join(''), 'latin1');
const ascii = new Iso8583Codec('iso87-ascii');
const bcd = new Iso8583Codec('iso87-bcd');
const codecOf = (layout) => new Iso8583Codec(layout);
const PAN = '4111111111111111';

function expectWire(codec: Iso8583Codec, fields, wire: Buffer) {
  expect(codec.encode(tvf(fields)).toString('hex')).toBe(wire.toString('hex'));
  expect(codec.decode(wire)).toEqual(tvf(fields));
}

function errorFrom(action: () => unknown): Iso8583Error {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(Iso8583Error);
    return error;
  }
  throw new Error('Nothing was thrown');
}

const purchase = {
  0: '0200',
  2: '4111111111111111119',
  4: '000000001250',
  11: '000007',
  22: '051',
  28: 'D00000150',
  32: '',
  35: '4111111111111111=2912',
  41: 'TERM1   ',
  49: '978',
  52: tvf.bytes('0123456789abcdef'),
  55: 'chip',
  70: '301',
  128: tvf.bytes('fedcba9876543210'),
};

describe('the presets', () => {
  it('write iso87-ascii', () => {
    const wire = text(
      '0200D0200411208092000400000000000001',
      '194111111111111111119000000001250000007051D0000015000',
      '214111111111111111=2912TERM1   9780123456789ABCDEF004chip301FEDCBA9876543210',
    );
    expectWire(ascii, purchase, wire);
  });

  it('write iso87-bcd', () => {
    const wire = hex(`0200 D020041120809200 0400000000000001
      19 41111111111111111190  000000001250  000007  0051  44 00000150  00
      21 4111111111111111D29120  5445524D31202020  393738  0123456789ABCDEF  0004 63686970  0301  FEDCBA9876543210`);
    expectWire(bcd, purchase, wire);
  });

  it('pass any byte through a text field or a sign', () => {
    const wire = hex('0200 0000001000000200 30 00000001 0003 9F00FF');
    expectWire(bcd, { 0: '0200', 28: '000000001', 55: '\x9f\x00\xff' }, wire);
    expect(bcd.encode(tvf({ 0: 200, 28: '000000001', 55: hex('9f00ff') }))).toEqual(wire);
  });

  it('read lower-case hexadecimal, an empty second bitmap and the filler F', () => {
    expect(ascii.decode(text('0800', '80000000000010000000000000000000', 'abcdefabcdefabcd'))).toEqual(
      tvf({ 0: '0800', 52: tvf.bytes('abcdefabcdefabcd') }),
    );
    expect(bcd.decode(hex('0200 4000000000000000 03 123F')).getString(2)).toBe('123');
  });
});

describe('encode', () => {
  it.each([
    [4, tvf.unsigned(1250), '000000001250'],
    [4, tvf.float(12), '000000000012'],
    [11, '7', '000007'],
    [28, -150, 'D00000150'],
    [28, 'C5', 'C00000005'],
    [39, 0, '00'],
    [49, 36, '036'],
    [41, 'T1', 'T1      '],
  ])('pads field %i given as %p', (tag, value, padded) => {
    expect(bcd.decode(bcd.encode(tvf({ 0: 200, [tag]: value }))).getString(tag)).toBe(padded);
  });

  it.each([
    [2, `${PAN}1111`, 'its length is 20, and the layout takes at most 19'],
    [2, '4111 1111 1111 1111', 'digits only'],
    [4, 12.5, 'minor units'],
    [90, 1e21, 'a float holds exactly'],
    [4, -1, 'digits only'],
    [4, '', 'empty'],
    [7, new Date(0), 'a date'],
    [11, 1234567, 'exactly 6'],
    [28, 123456789, 'exactly 8'],
    [35, `${PAN}^2912`, 'a character that BCD lacks'],
    [41, 'TERMINAL1', 'exactly 8'],
    [43, '5 €', 'a character that ascii lacks'],
    [48, { 1: 'nested' }, ''],
    [52, hex('0123'), 'exactly 8'],
    [52, 'not hex!', 'expected bytes'],
    [1, '1', 'only tags 0 and 2 to 128'],
    [129, '1', 'only tags 0 and 2 to 128'],
  ])('refuses field %i given as %p', (field, value, reason) => {
    const error = errorFrom(() => bcd.encode(tvf({ 0: '0200', [field]: value })));
    expect(error).toMatchObject({ field, offset: field > 64 ? 18 : 10, message: expect.stringContaining(reason) });
    expect(error.message).not.toContain('4111');
  });

  it('needs an MTI', () => {
    expect(errorFrom(() => ascii.encode(tvf({ 11: 1 }))).message).toMatch(/^Field 0 \(the MTI\) .* missing/);
  });

  it('takes and fills a message of another class', () => {
    const codec = codecOf({ fields: { 55: { tlv: true }, 48: { subfields: { 1: { length: 2 } } } } });
    const wire = codec.encode(tvf({ ...purchase, 48: { 1: 'ab' }, 55: { 0x71: { 0x86: hex('01') } } }));
    const message = codec.decode(wire, new SimpleStringTvf());
    expect(message).toBeInstanceOf(SimpleStringTvf);
    expect(codec.encode(message)).toEqual(wire);
  });
});

describe('decode', () => {
  it.each([
    ['', 0, 0, 'cut short'],
    ['02X0', 0, 0, 'expected digits'],
    ['02004G00000000000000', 1, 4, 'expected hexadecimal'],
    ['0200C000000000000000', 1, 4, 'cut short'],
    [`02004000000000000000${PAN}`, 2, 20, 'more than the most, 19'],
    [`02004000000000000000 6${PAN}`, 2, 20, 'not a length'],
    [`0200500000000000000016${PAN}12`, 4, 38, 'cut short'],
    [`0200400000000000000016${PAN}\n`, 2, 38, 'Bytes are left'],
  ])('names the field and the offset in %j, and no value', (wire, field, offset, reason) => {
    const error = errorFrom(() => ascii.decode(text(wire)));
    expect(error).toMatchObject({ field, offset, message: expect.stringContaining(reason) });
    expect(error.message).not.toContain('41');
  });

  it('refuses to drop a digit that sits where the filler should', () => {
    expect(errorFrom(() => bcd.decode(hex('0200 4000000000000000 03 0123'))).field).toBe(2);
  });
});

describe('a layout', () => {
  it.each([
    ['ebcdic', 'BA5A5F'],
    ['ebcdic-500', '4A4FBA'],
    ['ebcdic-1047', 'AD5AB0'],
  ])('can be in %s', (charset, signs) => {
    const wire = hex(`F0F2F0F0 0020000000010000 F0F0F0F0F0F7 F0F0F6 C18151 ${signs}`);
    expectWire(codecOf({ charset, bitmap: 'raw' }), { 0: '0200', 11: '000007', 48: 'Aaé[!¬' }, wire);
  });

  it('inherits whatever a field leaves out', () => {
    const codec = codecOf({
      extends: 'iso87-bcd',
      prefix: 'binary',
      fields: {
        0: { encoding: 'ascii' },
        '002': { filler: 'F' },
        22: { pad: 'right' },
        32: { pad: 'left' },
        41: { length: '04', pad: 'left', encoding: 'ebcdic' },
        44: { length: 'LLLL', prefix: 'text' },
        55: { type: 'b', encoding: 'hex', counts: 'digits' },
      },
    });
    const fields = { 0: '0100', 2: '4222222222222', 22: '051', 32: '123', 41: '  T1', 44: 'x', 55: hex('9f') };
    const wire = hex('30313030 4000040100900200 0D 4222222222222F 0510 03 0123 4040E3F1 30303031 78 0002 3946');
    expectWire(codec, fields, wire);
    expect(codec.encode(tvf({ ...fields, 41: 'T1' }))).toEqual(wire);
    expect(codec.encode(tvf({ 0: 100, 44: 'x'.repeat(9999) }))).toHaveLength(10_015);
    expect(errorFrom(() => codec.encode(tvf({ 0: 100, 32: '1'.repeat(12) }))).message).toContain('at most 11');
  });

  it('can have subfields, in order or behind a bitmap', () => {
    const codec = codecOf({
      fields: {
        48: { subfields: { 1: { length: 2 }, 2: { type: 'n', length: 'L' }, 3: { length: 1 } } },
        62: { bitmap: 2, subfields: { 1: { length: 1 }, 2: { length: 1 }, 16: { type: 'n', length: 3 } } },
      },
    });
    const head = '02000000000000010004';
    const fields = { 0: '0200', 48: { 1: 'ab', 2: '123' }, 62: { 1: 'x', 16: '007' } };
    expectWire(codec, fields, text(head, '006ab3123', '0088001x007'));
    expect(errorFrom(() => codec.encode(tvf({ 0: 200, 48: { 1: 'ab', 3: 'c' } }))).message).toMatch(/48\.2 .*missing/);
    expect(errorFrom(() => codec.encode(tvf({ 0: 200, 62: { 17: 'c' } }))).message).toMatch(/62\.17 .*no such/);
    expect(errorFrom(() => codec.decode(text(head, '000', '0052000x'))).message).toMatch(/62\.3 at offset 30/);
    expect(errorFrom(() => codec.decode(text(head, '005ab0cd'))).message).toMatch(/48 at offset 27: bytes are left/);
  });

  it.each([
    ['iso87-asci', 'unknown value. Did you mean iso87-ascii?'],
    [[], 'must hold keys'],
    [{ extend: 'iso87-bcd' }, 'extend: unknown key. Did you mean extends?'],
    [{ fields: { 48: { lenght: 3 } } }, 'fields.48.lenght: unknown key. Did you mean length?'],
    [{ fields: { 48: { length: 'LLLVAR' } } }, 'fields.48.length: must be a whole number'],
    [{ fields: { 1: {} } }, 'fields.1: unknown key'],
    [{ fields: { 2: {}, '02': {} } }, 'field 2 is given twice'],
    [{ fields: { 0: { length: 3 } } }, 'fields.0: the MTI'],
    [{ fields: { 2: { max: 100 } } }, 'fields.2.max: is more than'],
    [{ fields: { 4: { max: 10 } } }, 'fields.4.max: is for a variable field'],
    [{ fields: { 4: { pad: 'right' } } }, 'fields.4.pad:'],
    [{ fields: { 41: { encoding: 'bcd' } } }, 'fields.41.encoding: does not fit'],
    [{ fields: { 48: { subfields: { 1: {} } } } }, 'fields.48.subfields.1.length: is required'],
    [{ fields: { 48: { bitmap: 1, subfields: { 9: { length: 1 } } } } }, 'fields.48.subfields.9: has no bit'],
  ])('such as %j is refused', (layout, message) => {
    expect(errorFrom(() => codecOf(layout)).message).toContain(message);
  });

  it('masks card data, and what it chooses', () => {
    const secrets = { 2: PAN, 14: '2912', 35: 'a', 36: 'b', 45: 'c', 52: hex('01'), 55: { 0x5a: hex('41') } };
    const message = tvf({ 0: '0200', ...secrets, 48: { 1: '937', 2: 'ok' } });
    const subfields = { 1: { length: 3, mask: 'fill' }, 2: { length: 2 } };
    const shown = { 0: '0200', 2: '411111******1111', 14: '****', 48: { 1: '937', 2: 'ok' } };
    expect(ascii.filter(message)).toEqual(tvf(shown));
    expect(codecOf({ fields: { 2: { max: 16 }, 14: { mask: 'none' }, 48: { subfields } } }).filter(message)).toEqual(
      tvf({ ...shown, 14: '2912', 48: { 1: '***', 2: 'ok' } }),
    );
    expect(message.getString(2)).toBe(PAN);
  });
});

describe('BER-TLV', () => {
  const codec = codecOf({ extends: 'iso87-bcd', fields: { 55: { tlv: true } } });
  const carrying = (objects: string) =>
    hex(`0200 0000000000000200 ${String(hex(objects).length).padStart(4, '0')} ${objects}`);

  it('has long tags and lengths, and constructed objects', () => {
    const long = 'AB'.repeat(300);
    const objects = { 0x71: { 0x86: hex('01') }, 0x82: hex(''), 0xdf8101: hex(long) };
    expectWire(codec, { 0: '0200', 55: objects }, carrying(`7103860101 8200 DF8101 82012C ${long}`));
  });

  it('keeps order, repeats, padding and the form of lengths, also when a service changes it', () => {
    const objects = { 0: '9F26 86 00 82/1 86', 0x82: hex('03'), 0x86: hex('02'), 0x9f26: hex('01') };
    const all = { ...objects, [0x86 + 2 ** 32]: hex('04') };
    expectWire(codec, { 0: '0200', 55: all }, carrying('9F260101 860102 00 82810103 860104'));
    expect(codec.encode(tvf({ 0: '0200', 55: { ...all, 0x82: undefined, 0x5a: hex('05') } }))).toEqual(
      carrying('9F260101 860102 00 860104 5A0105'),
    );
  });

  it('refuses what is broken or too deep', () => {
    let deep = '';
    for (let level = 0; level < 20; level++) deep = `70${(deep.length / 2).toString(16).padStart(2, '0')}${deep}`;
    for (const objects of ['9F', '82', '8281', '820201', '7080', '9F8080800100', deep]) {
      expect(errorFrom(() => codec.decode(carrying(`9500${objects}`))).field).toBe(55);
    }
    expect(errorFrom(() => codec.decode(carrying('9500 7002 8201'))).offset).toBe(16);
    expect(errorFrom(() => codec.encode(tvf({ 0: 200, 55: { 0x9f: hex('01') } }))).message).toContain('not a BER-TLV');
  });
});

describe.each([
  ['iso87-ascii', { extends: 'iso87-ascii' }],
  ['iso87-bcd', { extends: 'iso87-bcd' }],
  ['ebcdic', { charset: 'ebcdic-1047' }],
  ['binary prefixes', { extends: 'iso87-bcd', charset: 'ebcdic', prefix: 'binary' }],
])('random messages in %s', (_name, style) => {
  const subfields = { 2: { type: 'n', length: 'LL' }, 9: { type: 'b', length: 2 } };
  const codec = codecOf({ ...style, fields: { 55: { tlv: true }, 62: { bitmap: 2, subfields } } });
  const run = { seed: 8583, numRuns: 150 };
  const of = (characters: string, minLength: number, maxLength = minLength) =>
    fc.string({ unit: fc.constantFrom(...characters), minLength, maxLength });
  const digits = (least: number, most = least) => of('0123456789', least, most);
  const bytes = (minLength: number, maxLength = minLength) =>
    fc.uint8Array({ minLength, maxLength, size: 'max' }).map((array) => Buffer.from(array));
  const some = (fields) => fc.record(fields, { requiredKeys: '0' in fields ? ['0'] : [] });
  const messages = some({
    0: digits(4),
    2: digits(0, 19),
    4: digits(12),
    22: digits(3),
    28: digits(8).map((amount) => `C${amount}`),
    35: of('0123456789=', 0, 37),
    48: bytes(0, 120).map((buffer) => buffer.toString('latin1')),
    52: bytes(8),
    55: some({ [0x82]: bytes(0, 140), [0x9f26]: bytes(8), [0x71]: some({ [0x86]: bytes(0, 9) }) }),
    62: some({ 2: digits(0, 9), 9: bytes(2) }),
    64: bytes(8),
    65: bytes(1),
    100: digits(0, 11),
    128: bytes(8),
  }).map((fields) => tvf(fields));

  it('come back as they were', () => {
    fc.assert(
      fc.property(messages, (message) => codec.decode(codec.encode(message)).equals(message)),
      run,
    );
  });

  it('when damaged, give an Iso8583Error or a message that can be forwarded', () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
    fc.assert(
      fc.property(messages, damage, fc.option(fc.nat(), { freq: 2 }), (message, changes, cut) => {
        const whole = codec.encode(message);
        for (const [at, byte] of changes) whole[at % whole.length] = byte;
        const wire = whole.subarray(0, cut === null ? undefined : cut % whole.length);
        let decoded;
        try {
          decoded = codec.decode(wire);
        } catch (error) {
          return error instanceof Iso8583Error && error.field >= 0 && error.offset <= wire.length;
        }
        return codec.decode(codec.encode(decoded)).equals(decoded);
      }),
      { ...run, numRuns: 400 },
    );
  });

  it('can have any of the 128 fields', () => {
    const plain = codecOf(style);
    for (let tag = 2; tag <= 128; tag++) {
      const size = { 52: 8, 64: 8, 65: 1, 96: 8, 128: 8 }[tag];
      const wire = plain.encode(tvf({ 0: '0200', [tag]: size ? Buffer.alloc(size, 1) : 1 }));
      expect(plain.decode(wire).keys()).toEqual([0, tag]);
    }
  });
});
