import fc from 'fast-check';
import { FrameReader } from './frame-reader';
import { framerOf } from './framers';
import { FramingSettings } from './framing-settings';

const settingsOf = (keys) => Object.assign(new FramingSettings(), keys);
const hex = (bytes) => Buffer.from(bytes).toString('hex');

function readAll(settings, chunks) {
  const reader = new FrameReader(framerOf(settings), settings.maxFrame);
  const frames: Buffer[] = [];
  for (const chunk of chunks) {
    reader.push(Buffer.from(chunk));
    for (let frame = reader.next(); frame; frame = reader.next()) frames.push(frame);
  }
  return { frames, held: reader.held };
}

function cut(bytes, places) {
  const ends = [...places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
}

const FORMS = [
  [{}, '000000024142'],
  [{ length: 2 }, '00024142'],
  [{ length: 2, inclusive: true }, '00044142'],
  [{ length: 4, encoding: 'ascii' }, '303030324142'],
  [{ length: 5, encoding: 'ascii', inclusive: true }, '30303030374142'],
  [{ length: 2, headerHex: '6000ff0000' }, '00076000ff00004142'],
  [{ length: 2, header: 'ISO' }, '000549534f4142'],
  [{ delimiter: '\r\n' }, '41420d0a'],
  [{ delimiter: '\x03', header: '\x02' }, '02414203'],
] as const;

describe.each(FORMS)('%j', (keys, wire) => {
  const settings = settingsOf({ ...keys, maxFrame: 300 });
  const framer = framerOf(settings);

  it('writes the expected bytes', () => expect(hex(framer.write(Buffer.from('AB')))).toBe(wire));

  it('gives back the frames wherever the stream is cut', () => {
    const frame = fc.uint8Array({ maxLength: 300, size: 'max', min: 'delimiter' in keys ? 14 : 0 });
    fc.assert(
      fc.property(fc.array(frame), fc.array(fc.nat(), { maxLength: 40, size: 'max' }), (frames, places) => {
        const read = readAll(settings, cut(Buffer.concat(frames.map((each) => framer.write(each))), places));
        expect(read.frames.map(hex)).toEqual(frames.map(hex));
        expect(read.held).toBe(0);
      }),
      { seed: 2, numRuns: 50 },
    );
  });

  it('gives only its own errors for damaged bytes, and holds a bounded amount', () => {
    fc.assert(
      fc.property(fc.array(fc.uint8Array({ maxLength: 600, size: 'max' })), (chunks) => {
        let held = 0;
        try {
          ({ held } = readAll(settings, chunks));
        } catch (error) {
          expect(error.message).toMatch(/framing/);
        }
        expect(held).toBeLessThanOrEqual(300 + 1024);
      }),
      { seed: 3, numRuns: 50 },
    );
  });
});

it('refuses a large frame from its length alone', () => {
  expect(() => readAll(settingsOf({}), [[0, 0x10, 0, 1]])).toThrow('1048577 bytes is over framing.max_frame');
  expect(readAll(settingsOf({}), [[0, 0x10, 0, 0]]).held).toBe(4);
});

it('refuses to write what would be read as something else', () => {
  const write = (keys, text) => () => framerOf(settingsOf(keys)).write(Buffer.from(text));
  expect(write({ delimiter: '\n' }, 'PAY 1\nPAY 2')).toThrow('holds framing.delimiter');
  expect(write({ delimiter: '##' }, 'PAY#')).toThrow('holds framing.delimiter');
  expect(write({ length: 2 }, 'x'.repeat(65_536))).toThrow('does not fit');
  expect(write({ length: 2, encoding: 'ascii', inclusive: true }, 'x'.repeat(98))).toThrow('does not fit');
});
