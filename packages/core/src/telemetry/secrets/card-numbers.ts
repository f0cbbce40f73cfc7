import { masks } from '@prosa/tvf';

const DIGIT_RUN = /(?<!\d)\d{13,19}(?!\d)/g;
/** As cards are printed: in fours, or as 4-6-5 and 4-6-4. */
const GROUPED = /(?<!\d)\d{4}([ -])(?:\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4,5})(?!\d)/g;

/** Masks every run of 13 to 19 digits that passes the Luhn check. */
export function maskCardNumbers(text: string): string {
  if (text.length < 13) return text;
  return text.replace(DIGIT_RUN, maskIfCard).replace(GROUPED, maskIfCard);
}

function maskIfCard(match: string): string {
  const digits = match.replace(/\D/g, '');
  let sum = 0;
  for (let index = 0; index < digits.length; index++) {
    const digit = Number(digits[digits.length - 1 - index]) * (1 + (index % 2));
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0 ? masks.pan(digits) : match;
}
