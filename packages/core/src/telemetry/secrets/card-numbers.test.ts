import fc from 'fast-check';
import { maskCardNumbers } from './card-numbers';

const seeded = { seed: 3, numRuns: 1000 };
const words = fc.stringMatching(/^[a-zA-Z _=;:/"é-]*$/);

function withCheckDigit(body: string, error = 0): string {
  const doubled = [0, 2, 4, 6, 8, 1, 3, 5, 7, 9];
  const sum = [...body].reverse().reduce((total, digit, index) => total + (index % 2 ? +digit : doubled[+digit]), 0);
  return body + String((1000 - sum + error) % 10);
}

it('keeps only the first six and last four digits of any card, in any words', () => {
  const property = fc.property(words, fc.stringMatching(/^\d{12,18}$/), words, (before, body, after) => {
    const card = withCheckDigit(body);
    const masked = card.slice(0, 6) + '*'.repeat(card.length - 10) + card.slice(-4);
    expect(maskCardNumbers(before + card + after)).toBe(before + masked + after);
  });
  fc.assert(property, seeded);
});

it('leaves a number that fails the check, or is too short or too long', () => {
  const wrong = fc.tuple(fc.stringMatching(/^\d{12,18}$/), fc.integer({ min: 1, max: 9 }));
  const misfit = fc.tuple(fc.stringMatching(/^(\d{1,11}|\d{19,30})$/), fc.constant(0));
  const property = fc.property(fc.oneof(wrong, misfit), ([body, error]) => {
    const text = `order number ${withCheckDigit(body, error)}.`;
    expect(maskCardNumbers(text)).toBe(text);
  });
  fc.assert(property, seeded);
});

it.each([
  ['4111 1111 1111 1111', '411111******1111'],
  ['4111-1111-1111-1111 123', '411111******1111 123'],
  ['3782 822463 10005', '378282*****0005'],
  ['6011 0000 0000 0000 001', '601100*********0001'],
  ['in 2025 4111 1111 1111 1111', 'in 2025 411111******1111'],
  [';4111111111111111=2512', ';411111******1111=2512'],
])('masks %s', (text, masked) => {
  expect(maskCardNumbers(text)).toBe(masked);
});

it('masks a grouped card whatever groups of digits stand around it', () => {
  const groups = fc.array(fc.stringMatching(/^\d{3,4}$/), { maxLength: 4 });
  const property = fc.property(groups, groups, (before, after) => {
    expect(maskCardNumbers([...before, '5105 1051 0510 5100', ...after].join(' '))).not.toMatch(/1051 ?0510/);
  });
  fc.assert(property, seeded);
});

// At a quadratic cost, these would take minutes.
it.each(['1', '1111 ', '0000 ', '1111-111111-'])('gets through 200 kB of "%s"', (piece) => {
  const text = `${piece.repeat(2e5 / piece.length)} and 4111111111111111`;
  expect(maskCardNumbers(text).slice(-20)).toBe('and 411111******1111');
});
