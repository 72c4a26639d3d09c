/** The registered `method` tokens, the first seven from RFC 4119 §6.1. */
// prettier-ignore
export const LOCATION_METHODS: readonly string[] = [
  'GPS', 'A-GPS', 'Manual', 'DHCP', 'Triangulation', 'Cell', '802.11',
  'A-GNSS', 'AOA', 'best-guess', 'DBH', 'DBH_HELO', 'Derived', 'Device-Assisted_A-GPS', 'Device-Assisted_EOTD',
  'Device-Based_A-GPS', 'Device-Based_EOTD', 'E-CID', 'ELS-BLE', 'ELS-WiFi', 'GNSS', 'Handset_AFLT', 'Handset_EFLT',
  'Hybrid_A-GPS', 'hybridAGPS_AFLT', 'hybridCellSector_AGPS', 'hybridTDOA_AOA', 'hybridTDOA_AGPS',
  'hybridTDOA_AGPS_AOA', 'IPDL', 'LLDP-MED', 'MBS', 'MPL', 'NEAD-BLE', 'NEAD-WiFi', 'networkRFFingerprinting',
  'networkTDOA', 'networkTOA', 'NMR', 'OTDOA', 'RFID', 'RSSI', 'RSSI-RTT', 'RTT', 'TA', 'TA-NMR', 'UTDOA', 'Wiremap',
];

/** The registered spelling of a token. Case is ignored, since RFC 4119 §2.2.3 itself writes `gps`. */
export function registeredMethod(token: string, extraMethods: readonly string[] = []): string | undefined {
  if (LOCATION_METHODS.includes(token)) return token;
  const lower = token.toLowerCase();
  return [...LOCATION_METHODS, ...extraMethods].find((method) => method.toLowerCase() === lower);
}
