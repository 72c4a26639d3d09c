import {
  CIVIC_PRECISIONS,
  COMPONENT_KINDS,
  type ComponentKind,
  type Components,
  type Transformations,
  USER_INPUTS,
} from './ruleset.js';

/** The stricter of two grants, permission by permission. */
export function intersectionOf(a: Transformations, b: Transformations): Transformations {
  const level = (each: Transformations): number =>
    CIVIC_PRECISIONS.indexOf(each.unreduced ? 'full' : (each.civic ?? 'none'));
  const radiusOf = (each: Transformations): number => (each.unreduced ? 0 : (each.radius ?? Infinity));
  const finite = (value: number): number | undefined => (value < Infinity ? value : undefined);
  const stricter = (x?: boolean, y?: boolean): boolean | undefined => (x === false || y === false ? false : x && y);
  return {
    ...(a.unreduced && b.unreduced
      ? { unreduced: true }
      : { civic: CIVIC_PRECISIONS[Math.min(level(a), level(b))], radius: finite(Math.max(radiusOf(a), radiusOf(b))) }),
    retentionSeconds: finite(Math.min(a.retentionSeconds ?? Infinity, b.retentionSeconds ?? Infinity)),
    retransmissionAllowed: stricter(a.retransmissionAllowed, b.retransmissionAllowed),
    keepRuleReference: stricter(a.keepRuleReference, b.keepRuleReference),
    noteWell: a.noteWell ?? b.noteWell,
    ...Object.fromEntries(COMPONENT_KINDS.map((kind) => [kind, commonComponents(a, b, kind)])),
    ...commonAttributes(a, b),
  };
}

function commonComponents(a: Transformations, b: Transformations, kind: ComponentKind): Components | undefined {
  if (COMPONENT_KINDS.every((each) => a[each] === 'all')) return b[kind];
  if (COMPONENT_KINDS.every((each) => b[each] === 'all')) return a[kind];
  if (COMPONENT_KINDS.every((each) => !a[each] && !b[each])) return undefined;
  const [x = [], y = []] = [a[kind], b[kind]];
  return x === 'all' ? y : y === 'all' ? x : common(x, y);
}

function commonAttributes(a: Transformations, b: Transformations): Transformations {
  if (a.allAttributes || b.allAttributes) {
    const { allAttributes, attributes, userInput, unknownAttributes } = a.allAttributes ? b : a;
    return { allAttributes, attributes, userInput, unknownAttributes };
  }
  return {
    attributes: common(a.attributes, b.attributes),
    userInput: USER_INPUTS[Math.min(...[a, b].map(({ userInput = 'false' }) => USER_INPUTS.indexOf(userInput)))],
    unknownAttributes: common(a.unknownAttributes, b.unknownAttributes),
  };
}

function common<Item>(a: readonly Item[] = [], b: readonly Item[] = []): Item[] {
  const others = new Set(b.map((item) => JSON.stringify(item)));
  return a.filter((item) => others.has(JSON.stringify(item)));
}
