import { masks } from '@prosa/tvf';

const DIGIT_RUN = /(?<!\d)\d{13,19}(?!\d)/g;
/** As cards are printed: in fours, with three more digits for the longest, or as 4-6-5 and 4-6-4. */
const GROUPED = /(?<!\d)\d{4}([ -])(?:\d{4}\1\d{4}\1\d{4}(?=(\1\d{3}(?!\d))?)|\d{6}\1\d{4,5})(?!\d)/g;

/** Masks every run of 13 to 19 digits that passes the Luhn check. */
export function maskCardNumbers(text: string): string {
  if (text.length < 13) return text;
  return maskGrouped(text.replace(DIGIT_RUN, (run) => (passesLuhn(run) ? masks.pan(run) : run)));
}

/** Every group is tried as a start, since a year or an amount may stand just before a card. */
function maskGrouped(text: string): string {
  let [masked, done] = ['', 0];
  GROUPED.lastIndex = 0;
  for (let match = GROUPED.exec(text); match !== null; match = GROUPED.exec(text)) {
    const { 0: groups, 2: tail = '', index } = match;
    GROUPED.lastIndex = index + 1;
    const card = [groups + tail, groups].find((candidate) => passesLuhn(digitsOf(candidate)));
    if (card === undefined || index + card.length <= done) continue;
    // Of two that overlap, either may be the card, so the second shows no digit more.
    masked += index >= done ? text.slice(done, index) + masks.pan(digitsOf(card)) : '****';
    done = index + card.length;
  }
  return masked + text.slice(done);
}

function digitsOf(text: string): string {
  return text.replace(/\D/g, '');
}

function passesLuhn(digits: string): boolean {
  let sum = 0;
  for (let index = 0; index < digits.length; index++) {
    const digit = Number(digits[digits.length - 1 - index]) * (1 + (index % 2));
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0;
}
