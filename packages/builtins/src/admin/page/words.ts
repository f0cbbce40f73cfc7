import type { ProcView } from './view.js';

export type Health = 'good' | 'shaky' | 'idle' | 'bad';

const SHORT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function amount(value: number): string {
  return value > 0 && value < 0.1 ? '<0.1' : SHORT.format(value < 10 ? Math.round(value * 10) / 10 : value);
}

/** Of a line of a chart, which rounding to tenths would misname. */
export function gridValue(value: number): string {
  return SHORT.format(value);
}

export function perSecond(value: number): string {
  return `${amount(value)}/s`;
}

export function duration(ms: number | null): string {
  if (ms === null) return '–';
  const [value, unit] = ms < 0.9995 ? [ms * 1000, 'µs'] : ms < 999.5 ? [ms, 'ms'] : [ms / 1000, 's'];
  return `${Number(value.toPrecision(value < 10 ? 2 : 3))} ${unit}`;
}

export function ago(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  const units = [
    [86_400, 'd'],
    [3600, 'h'],
    [60, 'min'],
  ] as const;
  const [size, unit] = units.find(([each]) => seconds >= each) ?? [1, 's'];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

export function healthOf({ state, restarts, running, replicas }: ProcView): Health {
  if (state === 'crashed') return 'bad';
  if (state === 'running') return restarts > 0 || running < replicas ? 'shaky' : 'good';
  return state === 'restarting' ? 'shaky' : 'idle';
}

/** All that the colour says. */
export function stateOf({ state, restarts, running, replicas }: ProcView): string {
  if (state !== 'running') return state;
  const some = running < replicas ? ` ${running} of ${replicas}` : '';
  return `running${some}${restarts > 0 ? `, ${restarts} restart${restarts === 1 ? '' : 's'}` : ''}`;
}
