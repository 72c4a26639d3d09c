// What a caller's side of an emergency call needs: a location in a SIP request (RFC 6442), and in lost/ the client that
// asks where to send it (RFC 5222). Start at convey.ts for sending, and conveyed.ts for receiving.
export { type Conveyance, conveyLocation, type ConveyOptions } from './convey.js';
export { type ConveyedLocation, type ConveyingRequest, readConveyedLocation } from './conveyed.js';
export {
  type GeolocationError,
  type LocationValue,
  readGeolocation,
  readGeolocationError,
  writeGeolocation,
  writeGeolocationError,
} from './geolocation-header.js';
export { addLocation, type AddLocationOptions } from './invite.js';
export { type FindServiceOptions, LostClient, type LostClientOptions, type LostQueryOptions } from './lost/client.js';
export type { LostFetch } from './lost/http.js';
export {
  type FindServiceResponse,
  type ListServicesResponse,
  type LocationValidation,
  LostError,
  type LostException,
  type LostLocation,
  type LostResponse,
  type Mapping,
  type QualifiedName,
  type ServiceBoundary,
  type ServiceBoundaryReference,
  type ServiceBoundaryResponse,
} from './lost/model.js';
