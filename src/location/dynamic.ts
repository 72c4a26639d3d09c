import { GeopresenceError } from '../base/errors.js';
import { childElements, element, textOf, type XmlElement } from '../xml/tree.js';
import { quote, type Warn } from './deviation.js';
import { readDouble } from './double.js';
import type { Direction, Dynamic } from './location-info.js';
import { DYNAMIC } from './namespaces.js';

const isSpeed = (speed: number): boolean => Number.isFinite(speed) && speed >= 0;

const isDirection = (direction: Direction): boolean =>
  Number.isFinite(direction?.azimuth) && (direction.elevation === undefined || Number.isFinite(direction.elevation));

/** Reads a `Dynamic` element (RFC 5962). Undefined when nothing in it can be used. */
export function readDynamic(parent: XmlElement, warn: Warn): Dynamic | undefined {
  let dynamic: Dynamic | undefined;
  for (const child of childElements(parent)) {
    const { name, namespace } = child;
    const text = textOf(child);
    const [first = NaN, second, third] = text.split(/\s+/).map(readDouble);
    const direction = second === undefined ? { azimuth: first } : { azimuth: first, elevation: second };
    const isOwn = namespace === parent.namespace;
    if (isOwn && name === 'speed' && second === undefined && isSpeed(first)) {
      dynamic = { ...dynamic, speed: first };
    } else if (
      isOwn &&
      (name === 'heading' || name === 'orientation') &&
      third === undefined &&
      isDirection(direction)
    ) {
      dynamic = { ...dynamic, [name]: direction };
    } else {
      const message = `The ${name} ${quote(text)} is not a speed, heading or orientation. It is dropped.`;
      warn({ code: 'invalid-dynamic', message, reference: 'RFC 5962 §3' });
    }
  }
  return dynamic;
}

export function checkDynamic(dynamic: Dynamic): Dynamic {
  const { orientation, speed = 0, heading } = dynamic;
  if (isSpeed(speed) && [orientation, heading].every((each) => each === undefined || isDirection(each))) return dynamic;
  throw new GeopresenceError(
    'invalid-dynamic',
    'A speed is metres a second, 0 or more. A heading or orientation is { azimuth, elevation? } in degrees.',
  );
}

const writeDirection = (name: string, { azimuth, elevation }: Direction): XmlElement =>
  element(DYNAMIC, name, {}, [elevation === undefined ? `${azimuth}` : `${azimuth} ${elevation}`]);

export function writeDynamic(dynamic: Dynamic): XmlElement {
  const { orientation, speed, heading } = checkDynamic(dynamic);
  return element(DYNAMIC, 'Dynamic', {}, [
    orientation && writeDirection('orientation', orientation),
    speed === undefined ? undefined : element(DYNAMIC, 'speed', {}, [String(speed)]),
    heading && writeDirection('heading', heading),
  ]);
}
