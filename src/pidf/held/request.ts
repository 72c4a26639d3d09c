import { GeopresenceError } from '../../base/errors.js';
import { parseXml } from '../../xml/parse.js';
import { attribute, childElement, element, textOf, type XmlElement } from '../../xml/tree.js';
import { writeXml } from '../../xml/write.js';
import { readDevice, writeDevice } from './device.js';
import { isTrue, MEASUREMENT_PREFIXES, readMeasurements, writeMeasurements } from './measurements.js';
import { HELD, HELD_ID, HeldError, LOCATION_TYPES, type LocationRequest } from './model.js';

/** Throws a `HeldError`. `responseTime` is not read, since no answer of ours improves with waiting. */
export function readLocationRequest(body: Uint8Array, now: number, charset?: string): LocationRequest {
  const root = parse(body, charset);
  if (root.namespace !== HELD || root.name !== 'locationRequest') {
    throw new HeldError('unsupportedMessage', `Send a locationRequest in the namespace ${HELD}.`);
  }
  return { ...readTypes(root), device: readDevice(root), ...readMeasurements(root, now) };
}

function parse(body: Uint8Array, charset: string | undefined): XmlElement {
  try {
    return parseXml(body, { charset });
  } catch (error) {
    throw error instanceof GeopresenceError ? new HeldError('xmlError', error.message) : error;
  }
}

function readTypes(root: XmlElement): Pick<LocationRequest, 'types' | 'exact'> {
  const list = childElement(root, HELD, 'locationType');
  const words = (list && textOf(list).match(/\S+/g)) ?? ['any'];
  if (words.includes('any')) return {};
  const types = words.flatMap((word) => LOCATION_TYPES.filter((type) => type === word));
  if (types.length < words.length) {
    throw new HeldError('xmlError', `locationType is "any", or some of: ${LOCATION_TYPES.join(' ')}.`);
  }
  return { types, exact: isTrue(attribute(list!, 'exact')) };
}

export function writeLocationRequest(request: LocationRequest): string {
  const { types = [], exact = false, responseTime, device } = request;
  if (!types.every((type) => LOCATION_TYPES.includes(type))) {
    throw new GeopresenceError('invalid-option', `types may hold only ${LOCATION_TYPES.join(', ')}.`);
  }
  if (!/^(?:\d+|emergencyRouting|emergencyDispatch)$/.test(String(responseTime ?? 0))) {
    const message = 'responseTime is emergencyRouting, emergencyDispatch or whole milliseconds.';
    throw new GeopresenceError('invalid-option', message);
  }
  const root = element(HELD, 'locationRequest', { responseTime: responseTime?.toString() }, [
    types.length > 0 ? element(HELD, 'locationType', { exact: String(exact) }, [types.join(' ')]) : undefined,
    device && writeDevice(device),
    writeMeasurements(request),
  ]);
  return writeXml(root, { prefixes: { [HELD_ID]: 'id', ...MEASUREMENT_PREFIXES } });
}
