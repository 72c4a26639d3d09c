import { type CivicAddress, registeredExtension } from './address.js';

type Part = string | undefined;

const NUMBER_BEFORE_STREET = /^(US|CA|GB|UK|IE|AU|NZ|FR|LU|MC|IN|PK|ZA|SG|MY|PH|TH|VN|HK|IL|SA|PR|JP|KR|TW|NG|KE)?$/;
const CODE_AFTER_CITY = /^(US|CA|GB|UK|IE|AU|NZ|IN|PK|ZA|SG|PH|TH|VN|HK|SA|PR|JP|KR|TW|NG|KE)?$/;

const words = (...parts: Part[]): string => parts.filter(Boolean).join(' ');

/** Puts a label before a bare value such as "4". "Suite 4" and "4th floor" already have one. */
const labelled = (label: string, value: Part): Part =>
  value && (/\p{L}{2}.*[ .]|[ .].*\p{L}{2}/u.test(value.slice(0, 40)) ? value : `${label} ${value}`);

function houseNumber(address: CivicAddress): string {
  const { HNO = '', HNS = '' } = address;
  // Austria packs the parts of a number into fields between semicolons (RFC 5774 Appendix A).
  const number = `${registeredExtension(address, 'HNP') ?? ''}${words(...HNO.split(';'))}`;
  return /^\p{L}$/u.test(HNS) ? number + HNS : words(number, HNS);
}

function thoroughfare(address: CivicAddress): Part[] {
  const { country = '', PRM, PRD, RD, A6, STS, POD, POM, RDSEC, RDBR, RDSUBBR } = address;
  const road = words(PRM, PRD, registeredExtension(address, 'STP'), RD ?? A6, STS, POD, POM);
  // The number belongs to the most specific road (RFC 5139 §3.2.1).
  const [nearest, ...wider] = [RDSUBBR, RDBR, words(road, labelled('Section', RDSEC))].filter(Boolean);
  const number = houseNumber(address);
  return [NUMBER_BEFORE_STREET.test(country) ? words(number, nearest) : words(nearest, number), ...wider];
}

function locality({ country = '', A1, A2, A3, A4, A5, PCN, PC }: CivicAddress): Part[] {
  const city = A3 ?? PCN ?? A2;
  if (CODE_AFTER_CITY.test(country)) return [A5, A4, city, words(A1, PC)];
  return city ? [A5, A4, words(PC, city), A1 === city ? undefined : A1] : [A5, words(PC, A4), A1];
}

/**
 * An address on one line, from the most specific part outward, for people to read. It is not a postal label.
 *
 * @example
 * formatAddress({ country: 'AT', A3: 'Wien', RD: 'Ring', HNO: '1', PC: '1010' }); // 'Ring 1, 1010 Wien, AT'
 */
export function formatAddress(address: CivicAddress): string {
  const parts = [
    address.NAM,
    address.LMK,
    ...thoroughfare(address),
    labelled('Milepost', registeredExtension(address, 'MP')),
    labelled('Pole', registeredExtension(address, 'PN')),
    labelled('Building', address.BLD),
    labelled('Floor', address.FLR),
    labelled('Unit', address.UNIT),
    labelled('Room', address.ROOM),
    labelled('Seat', address.SEAT),
    address.LOC,
    labelled('PO Box', address.POBOX),
    address.RD && address.A6,
    ...locality(address),
    address.country,
  ];
  return parts.filter(Boolean).join(', ').replace(/\s+/g, ' ');
}
