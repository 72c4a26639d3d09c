import { AnsweringPoint } from '../../../src/routing/answering/answering-point.js';
import { point } from '../../../src/location/constructors.js';

export const caseAt = (lat, expect, more = {}) => ({
  name: `at ${lat}`,
  shape: point(lat, 16),
  service: 'urn:service:sos',
  expect,
  ...more,
});

/** An answering point on loopback, for `use({ url, calls })`. */
export async function withAnswering(transport, use, options = {}) {
  const calls = [];
  const answering = new AnsweringPoint({ ...options, onCall: (call) => calls.push(call) });
  try {
    return await use({ url: await answering.listen(`${transport}://127.0.0.1:0`), calls });
  } finally {
    await answering.close();
  }
}
