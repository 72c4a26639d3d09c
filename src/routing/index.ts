// Where a call from a place goes. run.ts puts cases to a router: an authority's data (boundary-router.ts, by way of
// locate.ts), a LoST server (lost-client/) or a SIP router (test-calls/). lost-server/ gives the same answers to others,
// and check/ finds the faults in that data.
export type { Boundary } from './boundary.js';
export { BoundaryIndex, type BoundaryMatch } from './indexes/boundaries.js';
export type { AddressIndex } from './addresses/address-index.js';
export { boundaryRouter, gisRouter, type GisRouterOptions } from './boundary-router.js';
export { checkGis, type CheckOptions } from './check/check.js';
export type { Finding } from './check/finding.js';
export { readGis, type GisData, type GisSources, type ReadGisOptions } from './files/gis-data.js';
export type { BadCase, CaseResult, Outcome, Router, RoutingCase } from './case.js';
export { readAddresses } from './files/addresses.js';
export { readBoundaries } from './files/boundaries.js';
export { readCases, type ReadCasesOptions } from './files/cases.js';
export type { Problem, ReadFileOptions } from '../gis/problem.js';
export { readWiremap, type ReadWiremapOptions } from './files/wiremap.js';
export { lostRouter } from './lost-client/router.js';
export { htmlReport, type HtmlReportOptions } from './report/html.js';
export { junitReport } from './report/junit.js';
export { runCases, type RoutingReport, type RunOptions } from './run.js';
export { lostHandler, type LostHandler, type LostHandlerOptions } from './lost-server/handler.js';
export { sipRouter, type SipRouterOptions } from './test-calls/router.js';
export { tlsFetch, type TlsOptions } from './lost-client/tls-fetch.js';
export { resolveLostServer } from './lost-client/u-naptr.js';
