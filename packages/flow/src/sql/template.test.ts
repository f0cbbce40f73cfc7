import fc from 'fast-check';
import { stringifyJson } from '../formats/json-writer';
import { rowsOf, statementOf } from './template';

const options = { seed: 9, numRuns: 300 };
const template = (...parts: string[]) => Object.assign(parts, { raw: parts });

it('takes any text inside quotes or a comment for no code', () => {
  const code = fc.string({
    unit: fc.constantFrom("'", '"', ';', '-', '/', '*', '$', '1', '?', '=', ' ', 'commit', '\n'),
  });
  fc.assert(
    fc.property(code, (text) => {
      const before = `select '${text.replaceAll("'", "''")}' as "${text.replaceAll('"', '""')}", `;
      const after = ` -- ${text.replaceAll('\n', '')}`;
      expect(statementOf(template(before, after), [text])).toEqual({ parts: [before, after], values: [text] });
    }),
    options,
  );
});

it('writes any exact number as the database spelled it', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^-?[1-9]\d{0,30}(\.\d{1,30})?$/), (digits) => {
      const rows = rowsOf({ columns: [{ name: 'n', kind: 'exact' }], rows: [[digits], [[digits, null]]], count: 2 });
      expect(stringifyJson(rows)).toBe(`[{"n":${digits}},{"n":[${digits},null]}]`);
    }),
    options,
  );
});

it.each([
  ['copy t from stdin', 'COPY has no STDIN'],
  ['COPY (select 1) TO STDOUT', 'COPY has no STDIN'],
  ['create trigger a after insert on t begin select 1; end; delete from t', 'one statement'],
])('refuses %s, which would hang or be cut short', (text, part) => {
  expect(() => statementOf(template(text), [])).toThrow(part);
});

it('takes a trigger whose body has an END of its own', () => {
  const text = 'create trigger a after insert on t begin select case when 1 then 2 end; select 1; end;';
  expect(statementOf(template(text), []).parts).toEqual([text]);
});
