import { ConfigError, suggest } from '@prosa/core';
import { type ComponentKind, declaredKinds, kindOfClass, type Role } from './components';
import './processors';

/** The last segment of a Java class's name. */
export function shortName(component: string): string {
  return component.slice(component.lastIndexOf('.') + 1).trim();
}

export function allKinds(role: Role): ComponentKind[] {
  return [...declaredKinds(role).values()].sort((a, b) => a.name.localeCompare(b.name, 'en'));
}

export function findKind(role: Role, component: unknown): ComponentKind | undefined {
  if (typeof component === 'function') return kindOfClass(component);
  return typeof component === 'string' ? declaredKinds(role).get(shortName(component)) : undefined;
}

export function unknownKind(role: Role, component: unknown): string {
  const decorator = role === 'processor' ? '@RecordProcessor' : '@ControllerService';
  if (typeof component === 'function') return `${component.name} needs ${decorator}({ name }).`;
  const name = shortName(String(component));
  const names = allKinds(role).map((kind) => kind.name);
  const hint = suggest(name, names);
  return `there is no ${role === 'processor' ? 'record processor' : 'controller service'} ${name}. ${hint.startsWith('Did') ? hint : `${hint} Or bring a ${decorator} class with --module.`}`;
}

export function requireKind(role: Role, component: unknown): ComponentKind {
  const kind = findKind(role, component);
  if (kind === undefined) throw new ConfigError([{ key: 'component', message: unknownKind(role, component) }]);
  return kind;
}
