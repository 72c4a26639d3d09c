import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  addressFrom,
  circle,
  describeLocation,
  describeShape,
  formatAddress,
  isDispatchable,
  missingForDispatch,
  point,
} from '../../src/location/index.js';

test('an address reads as its country writes it', () => {
  for (const [fields, line] of [
    [{ country: 'AT', A1: 'Wien', A3: 'Wien', RD: 'Ring', HNO: '1', HNS: 'a', PC: '1010' }, 'Ring 1a, 1010 Wien, AT'],
    [
      {
        country: 'US',
        A1: 'IL',
        A2: 'Kane',
        A3: 'Aurora',
        PRD: 'E',
        RD: 'Main',
        STS: 'St',
        HNO: '21',
        HNS: '1/2',
        PC: '01234',
      },
      '21 1/2 E Main St, Aurora, IL 01234, US',
    ],
    [
      { country: 'FR', A3: 'Paris', STP: 'Rue', RD: 'Cler', HNP: 'A', HNO: '3', PC: '75007' },
      'A3 Rue Cler, 75007 Paris, FR',
    ],
    [
      { NAM: 'Clinic', BLD: 'B', FLR: '0', UNIT: 'Suite 4', ROOM: '12' },
      'Clinic, Building B, Floor 0, Suite 4, Room 12',
    ],
    [{ RD: 'Alice Parade', RDSEC: '3', RDBR: 'Carol Lane', HNO: '7' }, '7 Carol Lane, Alice Parade Section 3'],
    [{ country: 'DE', A3: 'Ulm', A6: 'Ring', HNO: '6' }, 'Ring 6, Ulm, DE'],
    [{ country: 'AT', RD: 'Gasse', HNO: ';5;A;;;' }, 'Gasse 5 A, AT'],
    [{ RD: 'I5', MP: '248' }, 'I5, Milepost 248'],
    [{}, ''],
  ]) {
    assert.is(formatAddress(addressFrom(fields)), line);
  }
});

test('dispatchable means a street, a number, and a floor, room or unit', () => {
  for (const name of ['FLR', 'ROOM', 'UNIT']) assert.ok(isDispatchable({ RD: 'Ring', HNO: '1', [name]: '0' }));
  assert.not.ok(isDispatchable({ RD: 'Ring', HNO: '1', FLR: ' ' }));
  assert.equal(missingForDispatch({ A3: 'Wien' }), ['street', 'house number', 'floor, room or unit']);
});

test('each shape has a line', () => {
  const center = { lat: 1.23456789, lon: -2, alt: 0 };
  const points = [center, { ...center, lat: 2 }, { ...center, lon: 3 }];
  const at = '1.234568, -2 (altitude 0 m)';
  for (const [shape, line] of [
    [point(0, 0), '0, 0'],
    [{ type: 'Sphere', center, radius: 2.505001 }, `${at} within 2.51 m`],
    [
      { type: 'Ellipsoid', center, semiMajorAxis: 9, semiMinorAxis: 4, verticalAxis: 2, orientation: 30 },
      `${at} within 9 m by 4 m at 30°, 2 m vertically`,
    ],
    [
      { type: 'ArcBand', center, innerRadius: 5, outerRadius: 9, startAngle: 20, openingAngle: 90 },
      `5 m to 9 m from ${at}, bearing 20° to 110°`,
    ],
    [{ type: 'Prism', points, height: 3 }, `prism of 3 points, 3 m high, with a corner at ${at}`],
  ]) {
    assert.is(describeShape(shape), line);
  }
});

test('a location has one line, whatever its text holds', () => {
  const line = describeLocation({
    shapes: [circle(48.2, 16.37, 25)],
    civic: [
      { lang: 'en', NAM: 'a\r\nb\x1b[2J\u202e' },
      { lang: 'de', RD: 'Ring' },
    ],
    confidence: { percent: 68 },
    dynamic: { speed: 0, heading: { azimuth: 90 } },
  });
  assert.is(line, '48.2, 16.37 within 25 m; 68% confidence; a b\ufffd[2J\ufffd, Ring; 0 m/s, heading 90°');
  assert.is(describeLocation({ shapes: [], civic: [] }), 'no location');
});

test.run();
